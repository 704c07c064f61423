package keys

import (
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
)

func expectMode(t *testing.T, path string, want fs.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	if runtime.GOOS != "windows" && info.Mode().Perm() != want {
		t.Errorf("%s has mode %v, want %v", path, info.Mode().Perm(), want)
	}
}

func expectEntries(t *testing.T, folder string, want int) {
	t.Helper()
	if entries, err := os.ReadDir(folder); err != nil || len(entries) != want {
		t.Errorf("%s holds %v (error %v), want %d entries", folder, entries, err, want)
	}
}

func TestFolderHoldsOnePrivateFileForEachNodeWhateverItsName(t *testing.T) {
	parent := t.TempDir()
	rings := ringsOf(t, "a", "../b", "..", `c\d`, "e f", "e%20f")
	folder := filepath.Join(parent, "keys")
	if err := WriteFolder(folder+"/", rings); err != nil {
		t.Fatal(err)
	}
	expectEntries(t, parent, 1)
	expectEntries(t, folder, len(rings))
	expectMode(t, folder, 0o700)
	for node, want := range rings {
		path := filepath.Join(folder, FileName(node))
		expectMode(t, path, 0o600)
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := Parse(path, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("the key of %s was not read back unchanged (error %v)", node, err)
		}
	}
}

func TestFolderThatExistsIsLeftAlone(t *testing.T) {
	folder := t.TempDir()
	expectError(t, WriteFolder(folder, ringsOf(t, threeNodes...)), "may hold keys that are in use")
	expectEntries(t, folder, 0)
}

func TestFailedWriteLeavesNothingAndHidesTheTemporaryFolder(t *testing.T) {
	parent, tooLong := t.TempDir(), strings.Repeat("x", 300)
	folder := filepath.Join(parent, "keys")
	inMissingFolder := filepath.Join(parent, "none", "keys")
	for want, err := range map[string]error{
		"write the key of " + tooLong: WriteFolder(folder, ringsOf(t, "a", tooLong)),
		"make " + inMissingFolder:     WriteFolder(inMissingFolder, ringsOf(t, threeNodes...)),
	} {
		expectError(t, err, want)
		if err != nil && strings.Contains(err.Error(), ".xtplan-") {
			t.Errorf("the temporary folder is named in %q", err)
		}
	}
	expectEntries(t, parent, 0)
}

func TestOneNodesKeyNeverReplacesAnothers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.key")
	rings := ringsOf(t, "a", "A")
	if err := rings["a"].write(path); err != nil {
		t.Fatal(err)
	}
	expectError(t, rings["A"].write(path), "differs only in case")
}
