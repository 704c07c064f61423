package record

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
)

// Open opens the file for a node's record. If the file holds that node's record of the same
// run, from before a restart, new events are appended. Otherwise the file is truncated.
func Open(path string, run *Run, node string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return file, nil // a pipe or a terminal holds no earlier record
	}
	var keep int64
	if old, err := NewReader(path, file); err == nil && old.Run.isSameRun(run) &&
		slices.Equal(old.Nodes, []string{node}) {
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

func (r *Run) isSameRun(other *Run) bool { return r.Plan == other.Plan && r.Start == other.Start }

// lastLineEnd returns the offset after the file's last newline. Any later bytes are an incomplete line.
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
