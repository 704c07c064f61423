package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// tempFile is a file that will replace its target. Where the system has O_TMPFILE, it has no
// name until then, so that not even SIGKILL leaves it behind.
type tempFile struct {
	file     *os.File
	target   string // empty once the file has replaced its target, or if it is written directly
	name     string // the temporary name
	nameless bool   // the file was opened with O_TMPFILE, and has not been linked yet
	borrowed bool   // the file is stdout or stderr, and must stay open
}

// onDisk holds the paths of the temporary files that exist on disk.
var onDisk = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

// AbortAll removes every temporary file, and blocks all writers forever. It is for a
// process that is about to exit without waiting for its writers.
func AbortAll() {
	onDisk.Lock()
	for path := range onDisk.paths {
		_ = os.Remove(path) // The process is exiting, so an error cannot be reported.
	}
}

func openForWrite(path string) (*tempFile, error) {
	old, err := os.Stat(path)
	switch {
	case err == nil && old.IsDir(), path != "" && os.IsPathSeparator(path[len(path)-1]):
		return nil, errors.New("that is a folder; name a file in it")
	case errors.Is(err, fs.ErrNotExist) && path != "":
		return createBeside(followLinks(path), nil)
	case err != nil:
		return nil, err
	case !old.Mode().IsRegular():
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		return &tempFile{file: file}, err
	}
	target := followLinks(path)
	// /dev/stdout is a link to whatever the shell has opened, perhaps to append.
	for _, standard := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := standard.Stat(); err == nil && target != path && os.SameFile(info, old) {
			return &tempFile{file: standard, borrowed: true}, nil
		}
	}
	return createBeside(target, old)
}

// followLinks resolves symbolic links, even to a file that does not exist yet. It does not clean
// the path, because ".." after a link to a directory leads to the parent of the link's target.
func followLinks(path string) string {
	const maxLinks = 255
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			folder, _ := filepath.Split(path)
			next = folder + next
		}
		path = next
	}
	return path
}

func createBeside(target string, old fs.FileInfo) (d *tempFile, err error) {
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	folder, _ := filepath.Split(target)
	d = &tempFile{file: openNameless(folder+".", mode), target: target, name: folder + ".xtplan-" + rand.Text()[:8]}
	if d.nameless = d.file != nil; !d.nameless {
		onDisk.Lock()
		defer onDisk.Unlock()
		if d.file, err = os.OpenFile(d.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
			return nil, err
		}
		onDisk.paths[d.name] = true
	}
	if old != nil {
		keepOwner(d.file, old)
		_ = d.file.Chmod(mode) // undoes the umask; some file systems have no modes
	}
	return d, nil
}

func (d *tempFile) finish() error {
	if d.target == "" {
		return d.close()
	}
	if err := d.file.Sync(); err != nil {
		return err
	}
	if !d.nameless { // Windows cannot rename an open file.
		if err := d.close(); err != nil {
			return err
		}
	}
	return d.publish()
}

func (d *tempFile) publish() error {
	if d.target == "" {
		return nil
	}
	onDisk.Lock()
	defer onDisk.Unlock()
	if d.nameless { // linkat cannot replace a file, so link to the temporary name first.
		if err := giveName(d.file, d.name); err != nil {
			return err
		}
		d.nameless = false
		onDisk.paths[d.name] = true
	}
	if err := os.Rename(d.name, d.target); err != nil {
		return err
	}
	d.target = ""
	delete(onDisk.paths, d.name)
	return nil
}

func (d *tempFile) close() error {
	if d.borrowed {
		return nil
	}
	return d.file.Close()
}

// discard closes the file, and removes it unless it has replaced its target. It ignores errors,
// because any error that matters has already been returned.
func (d *tempFile) discard() {
	_ = d.close()
	onDisk.Lock()
	defer onDisk.Unlock()
	if onDisk.paths[d.name] {
		_ = os.Remove(d.name)
		delete(onDisk.paths, d.name)
	}
}
