package atomicfile

import (
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func put(path, text string) error {
	return Write(path, func(w io.Writer) error {
		_, _ = io.WriteString(w, text)
		return nil
	})
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Fatalf("%s holds %q, not %q: %v", path, got, want, err)
	}
}

func TestSymlinkIsKeptEvenIfItsTargetIsMissing(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("far/deep", 0o700), os.Symlink("far/deep", "near"), os.Symlink("../plan", "near/link"))
	for _, text := range []string{"first", "second"} {
		must(t, put("near/link", text))
		wantContent(t, "far/plan", text)
	}
}

func TestPermissionsCarryOverWhateverTheUmask(t *testing.T) {
	t.Chdir(t.TempDir())
	defer syscall.Umask(syscall.Umask(0o077))
	must(t, put("plan", "old"), os.Chmod("plan", 0o664))
	owner := os.Getuid()
	if os.Chown("plan", 1234, 1234) == nil {
		owner = 1234
	}
	must(t, put("plan", "new"))
	if info, _ := os.Stat("plan"); info.Mode() != 0o664 || int(info.Sys().(*syscall.Stat_t).Uid) != owner {
		t.Fatalf("got mode %v and owner %d, want 0664 and %d", info.Mode(), info.Sys().(*syscall.Stat_t).Uid, owner)
	}
}

func TestUnwritablePathFailsBeforeFillIsCalled(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("loop", "loop"))
	for path, want := range map[string]string{
		".": "is a folder", "new/": "is a folder", "absent/plan": "no such file", "": "no such file",
		"loop": "too many levels", strings.Repeat("x", 300): "too long",
	} {
		err := Write(path, func(io.Writer) error { return errors.New("fill was called") })
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), ".xtplan") {
			t.Errorf("%q: got %v, want %q", path, err, want)
		}
	}
}

func TestAStreamReplacesTheOldFileAtItsFirstWrite(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, put("frames", "old"))
	for _, text := range []string{"", "new"} {
		w, err := Stream("frames")
		must(t, err)
		wantContent(t, "frames", "old")
		for i := range text {
			_, err := w.Write([]byte{text[i]})
			must(t, err)
			wantContent(t, "frames", text[:i+1])
		}
		must(t, w.Close())
	}
	if files, _ := os.ReadDir("."); len(files) != 1 {
		t.Fatal("left", files)
	}
}
