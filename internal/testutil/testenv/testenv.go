// Package testenv skips the tests that a machine cannot run. With CI=true they
// fail instead, so that CI never skips a test silently.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/sys/privilege"
)

// NeedRoot ends the test unless it may make namespaces, raw sockets and switches.
func NeedRoot(t testing.TB) {
	t.Helper()
	Need(t, checkRoot())
}

func checkRoot() error {
	return privilege.Check("this test", privilege.NetAdmin, privilege.NetRaw, privilege.SysAdmin, privilege.BPF)
}

// NeedProgram ends the test unless all these programs are on the PATH.
func NeedProgram(t testing.TB, names ...string) {
	t.Helper()
	Need(t, findPrograms(names))
}

func findPrograms(names []string) error {
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil {
			return err
		}
	}
	return nil
}

// Condition evaluates the conditions [root] and [programs:a,b] of a test script.
func Condition(name string) (bool, error) {
	var missing error
	if list, ok := strings.CutPrefix(name, "programs:"); ok {
		missing = findPrograms(strings.Split(list, ","))
	} else if name == "root" {
		missing = checkRoot()
	} else {
		return false, fmt.Errorf("unknown condition %s", name)
	}
	if missing != nil && os.Getenv("CI") == "true" {
		return false, fmt.Errorf("CI skips no test: %w", missing)
	}
	return missing == nil, nil
}

// Need ends the test unless missing is nil. The error says what this machine lacks.
func Need(t testing.TB, missing error) {
	t.Helper()
	switch {
	case missing == nil:
	case os.Getenv("CI") == "true":
		t.Fatalf("CI skips no test: %v", missing)
	default:
		t.Skip(missing)
	}
}
