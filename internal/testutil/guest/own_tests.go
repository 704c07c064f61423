package guest

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// RunOwnTests runs the calling package's other tests in a guest with two processors, with its testdata
// and what root adds. It runs those that match the pattern, or all if $XTPLAN_GUEST is "all".
func RunOwnTests(t *testing.T, pattern string, root Root) {
	timeout := 8 * time.Minute
	if os.Getenv("XTPLAN_GUEST") == "all" {
		pattern, timeout = ".", 40*time.Minute
	}
	if testing.Short() {
		t.Skip("it boots a guest")
	}
	kernel := Need(t)
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	maps.Copy(files, root.Files)
	// Most packages have no testdata, and a test that misses a file says so.
	_ = filepath.WalkDir("testdata", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files["/"+path] = path
		}
		return err
	})
	root.Files = files
	root.Programs = append([]string{self}, root.Programs...)
	// With CI set, a test fails if the guest lacks one of its programs.
	root.Script += fmt.Sprintf("\nCI=true %s -test.v -test.run '%s' -test.skip '^%s$'",
		filepath.Base(self), pattern, t.Name())
	output, err := Run(t, Machine{Kernel: kernel, CPUs: 2, MemoryMiB: 2048}, root, timeout)
	t.Logf("Linux %s printed:\n%s", kernel.Version, output)
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(output, "--- PASS") {
		t.Errorf("no test matches %s", pattern)
	}
}
