package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// draft is a file on its way to its place. Where the system allows, it has no
// name until then, so that not even SIGKILL leaves it behind.
type draft struct {
	file     *os.File
	target   string // empty if the file is in its place
	name     string // for the time before that
	nameless bool
	borrowed bool // a standard stream, which stays open
}

// named holds the drafts' names that are on a disk.
var named = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

// Abandon removes every draft, and holds up all writers for good. It is for a
// process that is about to exit without waiting for them.
func Abandon() {
	named.Lock()
	for path := range named.paths {
		_ = os.Remove(path) // there is no one left to tell
	}
}

func begin(path string) (*draft, error) {
	old, err := os.Stat(path)
	switch {
	case err == nil && old.IsDir(), path != "" && os.IsPathSeparator(path[len(path)-1]):
		return nil, errors.New("that is a folder; name a file in it")
	case errors.Is(err, fs.ErrNotExist) && path != "":
		return beside(follow(path), nil)
	case err != nil:
		return nil, err
	case !old.Mode().IsRegular():
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		return &draft{file: file}, err
	}
	target := follow(path)
	// /dev/stdout is a link to whatever the shell has opened, perhaps to append.
	for _, standard := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := standard.Stat(); err == nil && target != path && os.SameFile(info, old) {
			return &draft{file: standard, borrowed: true}, nil
		}
	}
	return beside(target, old)
}

// follow also takes a link to a file that is not there yet. It cleans no path,
// since .. after a link to a folder does not lead back.
func follow(path string) string {
	const mostLinks = 255
	for range mostLinks {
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

func beside(target string, old fs.FileInfo) (d *draft, err error) {
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	folder, _ := filepath.Split(target)
	d = &draft{file: openNameless(folder+".", mode), target: target, name: folder + ".xtplan-" + rand.Text()[:8]}
	if d.nameless = d.file != nil; !d.nameless {
		named.Lock()
		defer named.Unlock()
		if d.file, err = os.OpenFile(d.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
			return nil, err
		}
		named.paths[d.name] = true
	}
	if old != nil {
		keepOwner(d.file, old)
		_ = d.file.Chmod(mode) // undoes the umask; some file systems have no modes
	}
	return d, nil
}

func (d *draft) finish() error {
	if d.target == "" {
		return d.close()
	}
	if err := d.file.Sync(); err != nil {
		return err
	}
	if !d.nameless { // Windows renames no open file
		if err := d.close(); err != nil {
			return err
		}
	}
	return d.publish()
}

func (d *draft) publish() error {
	if d.target == "" {
		return nil
	}
	named.Lock()
	defer named.Unlock()
	if d.nameless { // a link cannot replace a file
		if err := giveName(d.file, d.name); err != nil {
			return err
		}
		d.nameless, named.paths[d.name] = false, true
	}
	if err := os.Rename(d.name, d.target); err != nil {
		return err
	}
	d.target = ""
	delete(named.paths, d.name)
	return nil
}

func (d *draft) close() error {
	if d.borrowed {
		return nil
	}
	return d.file.Close()
}

// discard spares a file that is in its place. Any error that matters came earlier.
func (d *draft) discard() {
	_ = d.close()
	named.Lock()
	defer named.Unlock()
	if named.paths[d.name] {
		_ = os.Remove(d.name)
		delete(named.paths, d.name)
	}
}
