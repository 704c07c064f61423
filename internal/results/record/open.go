package record

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
)

// Open makes the file for a node's record. If it holds that node's record of the
// same run, from before a restart, the new record goes after the old.
func Open(path string, run *Run, node string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return file, nil // a pipe or a terminal has no past
	}
	var keep int64
	if old, err := NewReader(path, file); err == nil && old.Run.same(run) && slices.Equal(old.Nodes, []string{node}) {
		if keep, err = lastLineEnd(file, info.Size()); err != nil {
			return nil, errors.Join(err, file.Close())
		}
	}
	_, err = file.Seek(keep, io.SeekStart)
	if err = errors.Join(err, file.Truncate(keep)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (r *Run) same(other *Run) bool { return r.Plan == other.Plan && r.Start == other.Start }

// lastLineEnd finds where a writer that was cut off had last ended a line.
func lastLineEnd(file io.ReaderAt, size int64) (int64, error) {
	block := make([]byte, 1<<16)
	for size > 0 {
		from := max(0, size-int64(len(block)))
		if _, err := file.ReadAt(block[:size-from], from); err != nil {
			return 0, err
		}
		if i := bytes.LastIndexByte(block[:size-from], '\n'); i >= 0 {
			return from + int64(i) + 1, nil
		}
		size = from
	}
	return 0, nil
}
