// Package store keeps on disk the state that a guard or a manager needs after a restart.
// Each folder belongs to one guard or manager, and to one initial plan.
package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/sys/atomicfile"
)

// Owner identifies the guard or manager that a folder belongs to.
type Owner struct {
	Plan string // the digest of the plan that the network started with, as run records write it
	Name string // the name of the switch or the manager
}

const (
	ownerFile   = "owner"
	ownerHeader = "xtplan state, format 1"
)

func (o Owner) bytes() []byte { return fmt.Appendf(nil, "%s\n%s\n%s\n", ownerHeader, o.Plan, o.Name) }

func parseOwner(data []byte) (o Owner, ok bool) {
	lines := strings.Split(string(data), "\n")
	if len(lines) != 4 {
		return o, false
	}
	o = Owner{lines[1], lines[2]}
	return o, bytes.Equal(o.bytes(), data)
}

// folder is an open state directory. It stays locked until it is closed.
type folder struct {
	path string
	dir  *os.File
}

func openFolder(path string, owner Owner) (*folder, error) {
	if err := os.MkdirAll(path, 0o755); err != nil {
		return nil, err
	}
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &folder{path, dir}
	if !tryLock(dir) {
		err = fmt.Errorf("another process is using %s; stop it, or give this one a folder of its own", path)
	} else {
		err = f.claim(owner)
	}
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return f, nil
}

// claim records the owner of a new folder, or checks the owner of an existing one.
func (f *folder) claim(owner Owner) error {
	data, err := os.ReadFile(f.file(ownerFile))
	if errors.Is(err, fs.ErrNotExist) {
		return f.write(ownerFile, owner.bytes())
	}
	switch stored, ok := parseOwner(data); {
	case err != nil:
		return err
	case !ok:
		return fmt.Errorf("%s is not from this version of xtplan; name another folder", f.file(ownerFile))
	case stored.Name != owner.Name:
		return fmt.Errorf("%s holds the state of %q; give %s a folder of its own", f.path, stored.Name, owner.Name)
	case stored.Plan != owner.Plan:
		return fmt.Errorf("%s holds the state of a network that started with another plan; "+
			"give that plan, even if others were installed since, "+
			"or start afresh with empty folders for all guards and managers", f.path)
	}
	return nil
}

func (f *folder) file(name string) string { return filepath.Join(f.path, name) }

// write returns once the file and its directory entry would survive a power loss.
func (f *folder) write(name string, data []byte) error {
	err := atomicfile.Write(f.file(name), func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
	return cmp.Or(err, f.sync())
}

func (f *folder) sync() error {
	if runtime.GOOS == "windows" { // Windows cannot sync a directory
		return nil
	}
	return f.dir.Sync()
}

// addChecksum returns data followed by its digest, which stripChecksum uses to detect damage.
func addChecksum(data []byte) []byte {
	sum := codec.Sum(data)
	return append(data[:len(data):len(data)], sum[:]...)
}

func stripChecksum(withChecksum []byte) (data []byte, ok bool) {
	end := len(withChecksum) - len(codec.Digest{})
	if end < 0 || codec.Sum(withChecksum[:end]) != codec.Digest(withChecksum[end:]) {
		return nil, false
	}
	return withChecksum[:end], true
}
