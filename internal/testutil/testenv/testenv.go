// Package testenv skips the tests that a machine cannot run. With CI=true they
// fail instead, so that no check goes missing unnoticed.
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
	need(t, checkRoot())
}

func checkRoot() error {
	return privilege.Check("this test", privilege.NetAdmin, privilege.NetRaw, privilege.SysAdmin, privilege.BPF)
}

// NeedProgram ends the test unless all these programs are on the PATH.
func NeedProgram(t testing.TB, names ...string) {
	t.Helper()
	need(t, findPrograms(names))
}

func findPrograms(names []string) error {
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil {
			return err
		}
	}
	return nil
}

// Condition answers [root] and [programs:a,b] in a test script.
func Condition(name string) (bool, error) {
	var lack error
	if list, ok := strings.CutPrefix(name, "programs:"); ok {
		lack = findPrograms(strings.Split(list, ","))
	} else if name == "root" {
		lack = checkRoot()
	} else {
		return false, fmt.Errorf("unknown condition %s", name)
	}
	if lack != nil && os.Getenv("CI") == "true" {
		return false, fmt.Errorf("CI skips no test: %w", lack)
	}
	return lack == nil, nil
}

func need(t testing.TB, lack error) {
	t.Helper()
	switch {
	case lack == nil:
	case os.Getenv("CI") == "true":
		t.Fatalf("CI skips no test: %v", lack)
	default:
		t.Skip(lack)
	}
}
