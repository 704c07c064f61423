// Package store keeps on disk what a guard or a manager must know after a restart.
// A folder belongs to one of them, under one plan.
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

// Owner says whose a folder is.
type Owner struct {
	Plan string // the digest of the one that the network started with, as in records
	Name string // a switch or a manager
}

const (
	ownerFile  = "owner"
	ownerTitle = "xtplan state, format 1"
)

func (o Owner) bytes() []byte { return fmt.Appendf(nil, "%s\n%s\n%s\n", ownerTitle, o.Plan, o.Name) }

func parseOwner(data []byte) (o Owner, ok bool) {
	lines := strings.Split(string(data), "\n")
	if len(lines) != 4 {
		return o, false
	}
	o = Owner{lines[1], lines[2]}
	return o, bytes.Equal(o.bytes(), data)
}

// folder is locked for as long as it is open.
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
	if taken(dir) {
		err = fmt.Errorf("another process is using %s; stop it, or give this one a folder of its own", path)
	} else {
		err = f.claim(owner)
	}
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return f, nil
}

func (f *folder) claim(owner Owner) error {
	data, err := os.ReadFile(f.file(ownerFile))
	if errors.Is(err, fs.ErrNotExist) {
		return f.write(ownerFile, owner.bytes())
	}
	switch was, ok := parseOwner(data); {
	case err != nil:
		return err
	case !ok:
		return fmt.Errorf("%s is not from this version of xtplan; name another folder", f.file(ownerFile))
	case was.Name != owner.Name:
		return fmt.Errorf("%s holds the state of %q; give %s a folder of its own", f.path, was.Name, owner.Name)
	case was.Plan != owner.Plan:
		return fmt.Errorf("%s holds the state of a network that started with another plan; "+
			"give that plan, even if others were "+
			"installed since, or start afresh with empty folders for all guards and managers", f.path)
	}
	return nil
}

func (f *folder) file(name string) string { return filepath.Join(f.path, name) }

// write returns once the file, and its name, would outlast a power loss.
func (f *folder) write(name string, data []byte) error {
	err := atomicfile.Write(f.file(name), func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
	return cmp.Or(err, f.sync())
}

func (f *folder) sync() error {
	if runtime.GOOS == "windows" { // it cannot sync a folder
		return nil
	}
	return f.dir.Sync()
}

// seal puts a digest behind data, by which unseal knows damage.
func seal(data []byte) []byte {
	sum := codec.Sum(data)
	return append(data[:len(data):len(data)], sum[:]...)
}

func unseal(sealed []byte) (data []byte, ok bool) {
	end := len(sealed) - len(codec.Digest{})
	if end < 0 || codec.Sum(sealed[:end]) != codec.Digest(sealed[end:]) {
		return nil, false
	}
	return sealed[:end], true
}
