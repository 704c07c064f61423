// Package atomicfile replaces files atomically, so that a failed write leaves the old file intact.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Write calls fill on a temporary file in the same directory as path, syncs it, and renames
// it to path. It follows symbolic links, and keeps the old file's permissions. A device or a
// pipe cannot be replaced, so it is written directly. A failed write is reported even if fill
// ignores the error.
func Write(path string, fill func(io.Writer) error) error {
	d, err := openForWrite(path)
	if err != nil {
		return writeError(path, err)
	}
	defer d.discard()
	w := bufio.NewWriter(d.file)
	if err = fill(w); err == nil {
		err = w.Flush()
	}
	if err == nil {
		err = d.finish()
	}
	return writeError(path, err)
}

// Stream opens a file that is useful while it grows, and even if it is truncated. The new
// file replaces path as soon as the first write has succeeded.
func Stream(path string) (io.WriteCloser, error) {
	d, err := openForWrite(path)
	if err != nil {
		return nil, writeError(path, err)
	}
	return stream{d, path}, nil
}

type stream struct {
	tempFile *tempFile
	path     string
}

func (s stream) Write(data []byte) (int, error) {
	n, err := s.tempFile.file.Write(data)
	if err == nil {
		err = s.tempFile.publish()
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", s.path, withoutPath(err))
	}
	return n, err
}

func (s stream) Close() error {
	defer s.tempFile.discard()
	return writeError(s.path, s.tempFile.close())
}

func writeError(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("write %s: %w", path, withoutPath(err))
}

// withoutPath strips the temporary file's name from an error, because the user never gave that name.
func withoutPath(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	if inner, ok := errors.AsType[*os.LinkError](err); ok {
		return inner.Err
	}
	return err
}
