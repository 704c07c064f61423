// Package textfile reads text files in the encodings that editors commonly save,
// and reports errors in them by line and column.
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

// Read reads a file or pipe of at most limit bytes, and converts it with Decode.
func Read(path string, limit int64) ([]byte, error) {
	data, err := ReadBytes(path, limit)
	return Decode(data), err
}

// ReadBytes is like Read but returns the raw bytes, for callers that check the encoding.
func ReadBytes(path string, limit int64) ([]byte, error) {
	data, err := readLimited(path, limit)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	return data, nil
}

func readLimited(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // the file is only read, so a failed Close loses nothing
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

// Place is a position in a file. Line and Column start at 1, and Column counts characters, not bytes.
type Place struct{ Line, Column int }

// Start is the position of a file's first character.
var Start = Place{1, 1}

// After returns the position that follows text, if text starts at p.
func (p Place) After(text []byte) Place {
	if last := bytes.LastIndexByte(text, '\n'); last >= 0 {
		p = Place{p.Line + bytes.Count(text, []byte("\n")), 1}
		text = text[last+1:]
	}
	p.Column += utf8.RuneCount(text)
	return p
}
