// Package textfile reads text as editors save it, and names places in it.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Read gives the content of a file or pipe of at most limit bytes.
func Read(path string, limit int64) ([]byte, error) {
	data, err := read(path, limit)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	return data, nil
}

func read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	tooLarge := fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	if info, err := file.Stat(); err == nil && info.Size() > limit {
		return nil, tooLarge
	}
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(data)) > limit {
		return nil, tooLarge
	}
	return data, err
}

// Normalize gives UTF-8 with no byte-order mark and with LF line ends. What is
// neither UTF-8 nor UTF-16 is taken for Windows-1252.
func Normalize(data []byte) []byte {
	if from := encodingOf(data); from != nil {
		data, _ = from.NewDecoder().Bytes(data) // these decoders replace what they cannot read
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
		data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	}
	return data
}

// encodingOf is nil for UTF-8. UTF-16 without a mark shows by the zero byte of
// its first character (YAML 1.2, section 5.2).
func encodingOf(data []byte) encoding.Encoding {
	if len(data) >= 2 {
		switch a, b := data[0], data[1]; {
		case a == 0xff && b == 0xfe, a != 0 && b == 0:
			return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
		case a == 0xfe && b == 0xff, a == 0 && b != 0:
			return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
		}
	}
	if !utf8.Valid(data) {
		return charmap.Windows1252
	}
	return nil
}

// Place is a line and a column in characters. Both count from 1.
type Place struct{ Line, Column int }

// Start is the place of a file's first character.
var Start = Place{1, 1}

// After is the place that is reached by reading text from p.
func (p Place) After(text []byte) Place {
	if last := bytes.LastIndexByte(text, '\n'); last >= 0 {
		p = Place{p.Line + bytes.Count(text, []byte("\n")), 1}
		text = text[last+1:]
	}
	p.Column += utf8.RuneCount(text)
	return p
}
