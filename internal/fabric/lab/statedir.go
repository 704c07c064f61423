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

func (f stateDir) planPath() string { return filepath.Join(f.path, planFile) }

// pinPath returns the file on which a host's namespace is mounted. It is named by
// the host's index, because a node's name need not be a valid file name.
func (f stateDir) pinPath(index int) string {
	return filepath.Join(f.path, "netns-"+strconv.Itoa(index))
}

func (f stateDir) exists() bool {
	_, err := os.Stat(f.path)
	return err == nil
}

// nameFlag returns the command-line flag that selects this lab, for use in messages.
func (f stateDir) nameFlag() string {
	if f.name == DefaultName {
		return ""
	}
	return " --name " + f.name
}

// lockTimeout is long enough to wait for a lab to be built, but not for a run to finish.
const lockTimeout = 5 * time.Second

// lock creates the directory if necessary, and stops other commands from building,
// running or removing the lab. The kernel releases the lock if its holder dies.
func (f stateDir) lock(ctx context.Context) (unlock func(), err error) {
	for began := time.Now(); time.Since(began) < lockTimeout; {
		if err := os.MkdirAll(f.path, 0o700); err != nil {
			return nil, fmt.Errorf("make the folder of lab %s: %w", f.name, err)
		}
		dir, err := os.Open(f.path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if err == nil && tryLock(dir) && isStillAt(dir, f.path) {
			return func() { _ = dir.Close() }, nil
		}
		_ = dir.Close()
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("lab %s is busy with another 'lab up', 'lab run' or 'lab down'; wait for that, or stop it",
		f.name)
}

// isStillAt reports whether the open directory is still the one at path. The
// previous holder of the lock may have removed it.
func isStillAt(dir *os.File, path string) bool {
	held, err := dir.Stat()
	now, nowErr := os.Stat(path)
	return err == nil && nowErr == nil && os.SameFile(held, now)
}

// pinPaths lists the files on which namespaces are mounted, or were about to be.
func (f stateDir) pinPaths() (paths []string) {
	entries, _ := os.ReadDir(f.path) // if this fails, removing the directory reports the error
	for _, e := range entries {
		if pinNamePattern.MatchString(e.Name()) {
			paths = append(paths, filepath.Join(f.path, e.Name()))
		}
	}
	return paths
}

// clear ends the lab's own processes and removes the lab's own files, and nothing
// else. It returns the foreign processes that are still in the lab's namespaces.
func (f stateDir) clear() (foreignProcesses []Process, err error) {
	if err := os.Remove(f.planPath()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var namespaces []*netns.Namespace
	for _, path := range f.pinPaths() {
		if namespace, err := netns.Open(path); err == nil {
			defer namespace.Close() //nolint:errcheck // it was only read
			namespaces = append(namespaces, namespace)
		}
	}
	foreignProcesses = f.stopOwnProcesses(namespaces)
	for _, path := range f.pinPaths() {
		err = errors.Join(err, netns.Unpin(path))
	}
	entries, _ := os.ReadDir(f.path)
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), ".xtplan-") { // the temporary file of an interrupted write of the plan
			err = errors.Join(err, os.Remove(filepath.Join(f.path, e.Name())))
		}
	}
	return foreignProcesses, err
}

func (f stateDir) remove() (foreignProcesses []Process, err error) {
	if foreignProcesses, err = f.clear(); err != nil {
		return foreignProcesses, err
	}
	if entries, _ := os.ReadDir(f.path); len(entries) > 0 {
		return foreignProcesses,
			fmt.Errorf("lab %s is down, but its folder was not removed: %s does not belong to the lab; "+
				"move it away, and run 'xtplan lab down%s' again",
				f.name, filepath.Join(f.path, entries[0].Name()), f.nameFlag())
	}
	return foreignProcesses, os.Remove(f.path)
}
