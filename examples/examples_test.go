// Package examples_test builds the examples as a user would: copied into another
// module, where Go rejects any import of xtplan's internal packages.
package examples_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

const module = "github.com/xtplan/xtplan"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// build builds the examples and returns the folder of the binaries. The new module
// reuses xtplan's go.mod and go.sum, so that nothing is downloaded.
func build(t *testing.T) string {
	t.Helper()
	root, err := filepath.Abs("..")
	must(t, err)
	moduleDir, programs := t.TempDir(), t.TempDir()
	for _, name := range []string{"go.mod", "go.sum"} {
		text, err := os.ReadFile(filepath.Join(root, name))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(moduleDir, name), text, 0o600))
	}
	for _, name := range []string{"cruise", "abort", "gyro"} {
		must(t, os.CopyFS(filepath.Join(moduleDir, name), os.DirFS(name)))
	}
	for _, args := range [][]string{
		{
			"mod", "edit", "-module=example.com/mine", "-require=" + module + "@v0.0.0",
			"-replace=" + module + "=" + root,
		},
		{"build", "-o", programs, "./cruise", "./abort", "./gyro"},
	} {
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Dir = moduleDir
		if out, err := command.CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, bytes.TrimSpace(out))
		}
	}
	return programs
}

func TestExamples(t *testing.T) {
	if testing.Short() {
		t.Skip("it links three programs")
	}
	here, err := os.Getwd()
	must(t, err)
	programs := build(t)
	runScript := func(t *testing.T, name string) {
		testscript.Run(t, testscript.Params{
			Files: []string{"testdata/" + name + ".txtar"},
			Setup: func(env *testscript.Env) error {
				env.Setenv("PATH", programs+string(os.PathListSeparator)+env.Getenv("PATH"))
				env.Setenv("EXAMPLES", here)
				return nil
			},
		})
	}
	t.Run("go", func(t *testing.T) { runScript(t, "go") })
	t.Run("gyro", func(t *testing.T) { runScript(t, "gyro") })
	t.Run("c", func(t *testing.T) {
		if runtime.GOOS != "linux" {
			t.Skip("--app needs Linux")
		}
		testenv.NeedProgram(t, "cc")
		runScript(t, "c")
	})
	t.Run("python", func(t *testing.T) {
		if runtime.GOOS != "linux" {
			t.Skip("--app needs Linux")
		}
		testenv.NeedProgram(t, "/usr/bin/python3")
		runScript(t, "python")
	})
	t.Run("lab", func(t *testing.T) {
		testenv.NeedRoot(t)
		testenv.NeedProgram(t, "sh", "/usr/bin/python3")
		runScript(t, "lab")
	})
}
