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
)

// Read gives the text of a file or pipe of at most limit bytes, as Decode does.
func Read(path string, limit int64) ([]byte, error) {
	data, err := ReadBytes(path, limit)
	return Decode(data), err
}

// ReadBytes is Read for a caller that must know how the text was encoded.
func ReadBytes(path string, limit int64) ([]byte, error) {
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
