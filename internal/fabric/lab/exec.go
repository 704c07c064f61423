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

// Exec replaces this process with a command that runs in the namespace of one switch
// or node of a persistent lab. It returns only if it fails.
func Exec(name, host string, command []string) error {
	d, err := stateDirOf(name)
	if err != nil {
		return err
	}
	n, err := d.openNamespaces()
	if err != nil {
		return err
	}
	defer n.close()
	namespace := n.namespaces[host]
	if namespace == nil {
		return fmt.Errorf("lab %s has no switch or node named %q%s", name, host, suggest.Hint(host, n.hosts()))
	}
	if err := n.setEnvironment(d, host); err != nil {
		return err
	}
	path, err := exec.LookPath(command[0])
	if err != nil {
		return fmt.Errorf("run %s: %w", command[0], errors.Unwrap(err))
	}
	return namespace.Exec(path, command, os.Environ())
}

// setEnvironment sets the variables that give a command what a real host's configuration
// would. It also adds this program's directory to PATH, because sudo may have removed it.
func (n *network) setEnvironment(d stateDir, host string) error {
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
		os.Setenv(labDirVariable, d.path),
		os.Setenv("XTPLAN_PLAN", d.planPath()),
		os.Setenv("XTPLAN_NAME", host),
		os.Setenv("XTPLAN_PORTS", strings.Join(flags, " ")))
}
