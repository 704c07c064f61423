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

// DefaultName is the name of a persistent lab when the user gives none.
const DefaultName = "default"

// stateDir is the directory that holds a persistent lab: the plan, and one file for each
// namespace to be bind-mounted on. The plan is written last and removed first, so
// a directory without a plan was left by an interrupted command.
type stateDir struct{ name, path string }

const (
	stateDirSuffix = ".lab"
	planFile       = "plan.json"
)

var (
	labNamePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)
	pinNamePattern = regexp.MustCompile(`^netns-\d+$`)
)

// labsRoot returns the parent of all labs' directories. The default is under /run,
// because a reboot both empties /run and destroys the namespaces.
func labsRoot() (string, error) {
	if err := Available(); err != nil {
		return "", err
	}
	return filepath.Abs(cmp.Or(os.Getenv("XTPLAN_LABS"), "/run/xtplan-labs"))
}

func stateDirOf(name string) (stateDir, error) {
	if !labNamePattern.MatchString(name) {
		return stateDir{}, fmt.Errorf("%q cannot name a lab; start with a letter or a digit, and use up to 64 "+
			"letters, digits, '_', '.' and '-'", name)
	}
	dir, err := labsRoot()
	return stateDir{name, filepath.Join(dir, name+stateDirSuffix)}, err
}

// Names lists the persistent labs, including any that are only partly built or removed.
func Names() (names []string, err error) {
	dir, err := labsRoot()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, e := range entries {
		name, ok := strings.CutSuffix(e.Name(), stateDirSuffix)
		if ok && e.IsDir() && labNamePattern.MatchString(name) {
			names = append(names, name)
		}
	}
	return names, err
}

func (d stateDir) planPath() string { return filepath.Join(d.path, planFile) }

// pinPath returns the file on which a host's namespace is mounted. It is named by
// the host's index, because a node's name need not be a valid file name.
func (d stateDir) pinPath(index int) string {
	return filepath.Join(d.path, "netns-"+strconv.Itoa(index))
}

func (d stateDir) exists() bool {
	_, err := os.Stat(d.path)
	return err == nil
}

// nameFlag returns the command-line flag that selects this lab, for use in messages.
func (d stateDir) nameFlag() string {
	if d.name == DefaultName {
		return ""
	}
	return " --name " + d.name
}

// lockTimeout is long enough to wait for a lab to be built, but not for a run to finish.
const lockTimeout = 5 * time.Second

// lock creates the directory if necessary, and stops other commands from building,
// running or removing the lab. The kernel releases the lock if its holder dies.
func (d stateDir) lock(ctx context.Context) (unlock func(), err error) {
	for began := time.Now(); time.Since(began) < lockTimeout; {
		if err := os.MkdirAll(d.path, 0o700); err != nil {
			return nil, fmt.Errorf("make the folder of lab %s: %w", d.name, err)
		}
		dir, err := os.Open(d.path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if err == nil && tryLock(dir) && isStillAt(dir, d.path) {
			return func() { _ = dir.Close() }, nil
		}
		_ = dir.Close()
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("lab %s is busy with another 'lab up', 'lab run' or 'lab down'; wait for that, or stop it",
		d.name)
}

// isStillAt reports whether the open directory is still the one at path. The
// previous holder of the lock may have removed it.
func isStillAt(dir *os.File, path string) bool {
	held, err := dir.Stat()
	now, nowErr := os.Stat(path)
	return err == nil && nowErr == nil && os.SameFile(held, now)
}

// pinPaths lists the files on which namespaces are mounted, or were about to be.
func (d stateDir) pinPaths() (paths []string) {
	entries, _ := os.ReadDir(d.path) // if this fails, removing the directory reports the error
	for _, e := range entries {
		if pinNamePattern.MatchString(e.Name()) {
			paths = append(paths, filepath.Join(d.path, e.Name()))
		}
	}
	return paths
}

// clear ends the lab's own processes and removes the lab's own files, and nothing
// else. It returns the foreign processes that are still in the lab's namespaces.
func (d stateDir) clear() (foreignProcesses []Process, err error) {
	if err := os.Remove(d.planPath()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var namespaces []*netns.Namespace
	for _, path := range d.pinPaths() {
		if namespace, err := netns.Open(path); err == nil {
			defer namespace.Close() //nolint:errcheck // it was only read
			namespaces = append(namespaces, namespace)
		}
	}
	foreignProcesses = d.stopOwnProcesses(namespaces)
	for _, path := range d.pinPaths() {
		err = errors.Join(err, netns.Unpin(path))
	}
	entries, _ := os.ReadDir(d.path)
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), ".xtplan-") { // the temporary file of an interrupted write of the plan
			err = errors.Join(err, os.Remove(filepath.Join(d.path, e.Name())))
		}
	}
	return foreignProcesses, err
}

func (d stateDir) remove() (foreignProcesses []Process, err error) {
	if foreignProcesses, err = d.clear(); err != nil {
		return foreignProcesses, err
	}
	if entries, _ := os.ReadDir(d.path); len(entries) > 0 {
		return foreignProcesses,
			fmt.Errorf("lab %s is down, but its folder was not removed: %s does not belong to the lab; "+
				"move it away, and run 'xtplan lab down%s' again",
				d.name, filepath.Join(d.path, entries[0].Name()), d.nameFlag())
	}
	return foreignProcesses, os.Remove(d.path)
}
