package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/ops/cmdtree"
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
	out, err := exec.Command("dpkg-deb", "-W", "--showformat=${Version} ${Architecture}", path).CombinedOutput()
	if string(out) != "1.2.0~rc1 arm64" {
		t.Errorf("dpkg-deb -W: %s (%v)", out, err)
	}
	if out, err := exec.Command("dpkg-deb", "-x", path, filepath.Join(dir, "x")).CombinedOutput(); err != nil {
		t.Fatalf("dpkg-deb -x: %s (%v)", out, err)
	}
	if info, err := os.Stat(filepath.Join(dir, "x/usr/bin/xtplan")); err != nil || info.Mode() != 0o755 ||
		info.Size() != 3 {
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

func TestEachCommandGetsAManPageThatKeepsItsHelp(t *testing.T) {
	run := func(*cobra.Command, []string) {}
	sim := &cobra.Command{Use: "sim TOPO|PLAN [FILE...]", Short: "Run *one* plan", Run: run,
		Long: ".yaml files name <a_b_c>:\n  a node:    crash, kill\n  a switch:  down\n1. Not a list"}
	sim.Flags().String("fault", "", "inject `NAME:KIND[:FIRST-LAST]`")
	sim.Flags().Int("cycles", 400, "run `N` cycles")
	root := &cobra.Command{Use: "xtplan", CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true}}
	root.AddCommand(sim, &cobra.Command{Use: "secret", Hidden: true, Run: run})

	pages, err := manPages(root)
	if err != nil || len(pages) != 2 || pages[1].path != "usr/share/man/man1/xtplan-sim.1.gz" {
		t.Fatalf("%d pages (%v)", len(pages), err)
	}
	zipped, err := gzip.NewReader(bytes.NewReader(pages[1].data))
	if err != nil {
		t.Fatal(err)
	}
	page, _ := io.ReadAll(zipped)
	for _, want := range []string{
		`"Dec 2026"`, "Run *one* plan", "xtplan sim TOPO|PLAN [FILE...]", `.yaml files name <a_b_c>:`,
		".EX\n  a node:    crash, kill\n  a switch:  down\n.EE", "1. Not a list",
		`\fB--fault\fP=NAME:KIND[:FIRST-LAST]`, "run N cycles (default 400)",
	} {
		if !bytes.Contains(bytes.ReplaceAll(page, []byte(`\&`), nil), []byte(want)) {
			t.Errorf("no %q in\n%s", want, page)
		}
	}
	if bytes.Contains(page, []byte("\n.yaml")) {
		t.Errorf("a line of text would be read as a roff request:\n%s", page)
	}
}

func TestTheCommandTreeGivesTheSamePagesEachTime(t *testing.T) {
	first, err := manPages(cmdtree.NewRoot())
	if err != nil {
		t.Fatal(err)
	}
	second, err := manPages(cmdtree.NewRoot())
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(first, second) {
		t.Error("two runs gave different pages")
	}
}
