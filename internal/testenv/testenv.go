// Package testenv skips the tests that a machine cannot run. With CI=true they
// fail instead, so that no check goes missing unnoticed.
package testenv

import (
	"os"
	"os/exec"
	"testing"

	"github.com/xtplan/xtplan/internal/privilege"
)

// NeedRoot ends the test unless it may make namespaces, raw sockets and switches.
func NeedRoot(t testing.TB) {
	t.Helper()
	need(t, privilege.Check("this test", privilege.NetAdmin, privilege.NetRaw, privilege.SysAdmin, privilege.BPF))
}

// NeedProgram ends the test unless the program is on the PATH.
func NeedProgram(t testing.TB, name string) {
	t.Helper()
	_, err := exec.LookPath(name)
	need(t, err)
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
