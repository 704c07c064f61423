// Package atomicfile writes a file whole or not at all.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Write gives fill a draft beside path, and puts that in path's place once it is
// whole and on disk. A symbolic link is followed, and the old file's permissions
// carry over. A device or a pipe cannot be replaced, so it is written directly.
// A write that fails is reported even if fill ignores it.
func Write(path string, fill func(io.Writer) error) error {
	d, err := begin(path)
	if err != nil {
		return failed(path, err)
	}
	defer d.discard()
	w := bufio.NewWriter(d.file)
	if err = fill(w); err == nil {
		err = w.Flush()
	}
	if err == nil {
		err = d.finish()
	}
	return failed(path, err)
}

// Stream is for a file that is of use while it grows, and if it is cut short. It
// takes path's place as soon as its first write has succeeded.
func Stream(path string) (io.WriteCloser, error) {
	d, err := begin(path)
	if err != nil {
		return nil, failed(path, err)
	}
	return stream{d, path}, nil
}

type stream struct {
	draft *draft
	path  string
}

func (s stream) Write(data []byte) (int, error) {
	n, err := s.draft.file.Write(data)
	if err == nil {
		err = s.draft.publish()
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", s.path, cause(err))
	}
	return n, err
}

func (s stream) Close() error {
	defer s.draft.discard()
	return failed(s.path, s.draft.close())
}

func failed(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("write %s: %w", path, cause(err))
}

// cause drops the name of the draft, which the user never gave.
func cause(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	if inner, ok := errors.AsType[*os.LinkError](err); ok {
		return inner.Err
	}
	return err
}
