package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestDpkgReadsThePackage(t *testing.T) {
	testenv.NeedProgram(t, "dpkg-deb")
	d := deb{arch: "arm64", version: "1.2.0~rc1", maintainer: *maintainer, time: time.Unix(1e9, 0),
		files: []file{{"usr/bin/xtplan", 0o755, []byte("odd")}}}
	var whole bytes.Buffer
	dir := t.TempDir()
	path := filepath.Join(dir, "x.deb")
	if err := d.write(&whole); err != nil || os.WriteFile(path, whole.Bytes(), 0o600) != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command("dpkg-deb", "-W", "--showformat=${Version} ${Architecture}", path).CombinedOutput(); string(out) != "1.2.0~rc1 arm64" {
		t.Errorf("dpkg-deb -W: %s (%v)", out, err)
	}
	if out, err := exec.Command("dpkg-deb", "-x", path, filepath.Join(dir, "x")).CombinedOutput(); err != nil {
		t.Fatalf("dpkg-deb -x: %s (%v)", out, err)
	}
	if info, err := os.Stat(filepath.Join(dir, "x/usr/bin/xtplan")); err != nil || info.Mode() != 0o755 || info.Size() != 3 {
		t.Errorf("unpacked %v (%v)", info, err)
	}
}

func TestVersionsKeepTheirOrder(t *testing.T) {
	for module, want := range map[string]string{
		"v1.2.0": "1.2.0", "(devel)": "0.0.0~devel",
		"v1.2.1-0.20270301120000-abcdef012345+dirty": "1.2.1~0.20270301120000.abcdef012345+dirty",
	} {
		if got := debianVersion(module); got != want {
			t.Errorf("%s becomes %s, want %s", module, got, want)
		}
	}
}

func TestEachVerbGetsAManPage(t *testing.T) {
	help := map[string]string{
		"--help":     "Plan things\n\nUsage:\n  xtplan [command]\n\nAvailable Commands:\n  help        Help\n  new         Print one\n",
		"new --help": ".yaml files\n\nUsage:\n  xtplan new\n\nFlags:\n  -o, --output FILE   write to FILE\n",
	}
	pages, err := manPages(func(args ...string) ([]byte, error) { return []byte(help[strings.Join(args, " ")]), nil }, nil)
	if err != nil || len(pages) != 2 || pages[0].path != "usr/share/man/man1/xtplan-new.1.gz" {
		t.Fatalf("%d pages (%v)", len(pages), err)
	}
	zipped, err := gzip.NewReader(bytes.NewReader(pages[0].data))
	if err != nil {
		t.Fatal(err)
	}
	page, _ := io.ReadAll(zipped)
	for _, want := range []string{`xtplan\-new \- Print one`, `\&.yaml files`, "\\fB\\-o, \\-\\-output FILE\\fR\nwrite to FILE"} {
		if !bytes.Contains(page, []byte(want)) {
			t.Errorf("no %q in\n%s", want, page)
		}
	}
}
