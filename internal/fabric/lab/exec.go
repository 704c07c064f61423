package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/xtplan/xtplan/internal/input/suggest"
)

// Exec replaces this process with a command on one switch or node of a standing
// lab. It returns only if it fails.
func Exec(name, host string, command []string) error {
	f, err := folderOf(name)
	if err != nil {
		return err
	}
	n, err := f.enter()
	if err != nil {
		return err
	}
	defer n.close()
	space := n.spaces[host]
	if space == nil {
		return fmt.Errorf("lab %s has no switch or node named %q%s", name, host, suggest.Hint(host, n.hosts()))
	}
	if err := n.export(f, host); err != nil {
		return err
	}
	path, err := exec.LookPath(command[0])
	if err != nil {
		return fmt.Errorf("run %s: %w", command[0], errors.Unwrap(err))
	}
	return space.Exec(path, command, os.Environ())
}

// export tells a command what a real host's configuration would. Under sudo this
// program's folder may be off the PATH, so that is added.
func (n *network) export(f folder, host string) error {
	var flags []string
	for _, p := range n.portsOf(host) {
		if p.Plane != "" {
			flags = append(flags, fmt.Sprintf("--iface=%s=%s", p.Plane, p.Interface))
		} else {
			flags = append(flags, fmt.Sprintf("--port=%d=%s", p.Port, p.Interface))
		}
	}
	self, err := os.Executable()
	return errors.Join(err,
		os.Setenv("PATH", os.Getenv("PATH")+string(os.PathListSeparator)+filepath.Dir(self)),
		os.Setenv(markVariable, f.path),
		os.Setenv("XTPLAN_PLAN", f.plan()),
		os.Setenv("XTPLAN_NAME", host),
		os.Setenv("XTPLAN_PORTS", strings.Join(flags, " ")))
}
