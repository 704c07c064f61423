package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/sys/netns"
)

// DefaultName is the lab that is meant where none is named.
const DefaultName = "default"

// folder is all that a standing lab has outside its namespaces: a file for each
// to be mounted on, and the plan. The plan is written last and removed first, so
// a folder without one is the remains of a command that was cut short.
type folder struct{ name, path string }

const (
	folderSuffix = ".lab"
	planFile     = "plan.json"
)

var (
	labName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)
	pinName = regexp.MustCompile(`^netns-\d+$`)
)

// home is under /run, which a reboot empties as it ends the namespaces.
func home() (string, error) {
	if err := Available(); err != nil {
		return "", err
	}
	return filepath.Abs(cmp.Or(os.Getenv("XTPLAN_LABS"), "/run/xtplan-labs"))
}

func folderOf(name string) (folder, error) {
	if !labName.MatchString(name) {
		return folder{}, fmt.Errorf("%q cannot name a lab; start with a letter or a digit, and use up to 64 of "+
			"those, '_', '.' and '-'", name)
	}
	dir, err := home()
	return folder{name, filepath.Join(dir, name+folderSuffix)}, err
}

// Names lists the labs, whole or not.
func Names() (names []string, err error) {
	dir, err := home()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, e := range entries {
		if name, ok := strings.CutSuffix(e.Name(), folderSuffix); ok && e.IsDir() && labName.MatchString(name) {
			names = append(names, name)
		}
	}
	return names, err
}

func (f folder) plan() string { return filepath.Join(f.path, planFile) }

// pin goes by number, as the name of a node may be any text.
func (f folder) pin(index int) string { return filepath.Join(f.path, "netns-"+strconv.Itoa(index)) }

func (f folder) exists() bool {
	_, err := os.Stat(f.path)
	return err == nil
}

// flag is what a command needs to mean this lab.
func (f folder) flag() string {
	if f.name == DefaultName {
		return ""
	}
	return " --name " + f.name
}

// lockPatience outlasts the building of a lab, but not a run.
const lockPatience = 5 * time.Second

// lock makes the folder if need be, and keeps other commands from building,
// running or removing the lab. The kernel frees it however its holder ends.
func (f folder) lock(ctx context.Context) (unlock func(), err error) {
	for began := time.Now(); time.Since(began) < lockPatience; {
		if err := os.MkdirAll(f.path, 0o700); err != nil {
			return nil, fmt.Errorf("make the folder of lab %s: %w", f.name, err)
		}
		dir, err := os.Open(f.path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if err == nil && tryLock(dir) && stillAt(dir, f.path) {
			return func() { _ = dir.Close() }, nil
		}
		_ = dir.Close()
		if err := pause(ctx, 10*time.Millisecond); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("lab %s is busy with another 'lab up', 'lab run' or 'lab down'; wait for that, or stop it",
		f.name)
}

// stillAt is false if the last holder of the lock has removed the folder.
func stillAt(dir *os.File, path string) bool {
	held, err := dir.Stat()
	now, nowErr := os.Stat(path)
	return err == nil && nowErr == nil && os.SameFile(held, now)
}

// pins lists the files that namespaces are, or were about to be, mounted on.
func (f folder) pins() (paths []string) {
	entries, _ := os.ReadDir(f.path) // removing the folder tells of what is missed here
	for _, e := range entries {
		if pinName.MatchString(e.Name()) {
			paths = append(paths, filepath.Join(f.path, e.Name()))
		}
	}
	return paths
}

// empty takes out what a lab puts in, and nothing else. It returns the processes
// that it left running inside.
func (f folder) empty() (strangers []Process, err error) {
	if err := os.Remove(f.plan()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var spaces []*netns.Namespace
	for _, path := range f.pins() {
		if space, err := netns.Open(path); err == nil {
			defer space.Close() //nolint:errcheck // it was only read
			spaces = append(spaces, space)
		}
	}
	strangers = f.evict(spaces)
	for _, path := range f.pins() {
		err = errors.Join(err, netns.Unpin(path))
	}
	entries, _ := os.ReadDir(f.path)
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), ".xtplan-") { // a plan that was being written
			err = errors.Join(err, os.Remove(filepath.Join(f.path, e.Name())))
		}
	}
	return strangers, err
}

func (f folder) remove() (strangers []Process, err error) {
	if strangers, err = f.empty(); err != nil {
		return strangers, err
	}
	if entries, _ := os.ReadDir(f.path); len(entries) > 0 {
		return strangers, fmt.Errorf("lab %s is down, but its folder stays: %s is not the lab's; "+
			"move it away, and run 'xtplan lab down%s' again",
			f.name, filepath.Join(f.path, entries[0].Name()), f.flag())
	}
	return strangers, os.Remove(f.path)
}
