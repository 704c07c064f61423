// Command packaging builds a .deb from each Linux binary that it is given. It needs
// no Debian tools. 'make package' runs it.
package main

import (
	"bytes"
	"debug/buildinfo"
	"debug/elf"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/sys/atomicfile"
)

var (
	folder = flag.String("o", "dist", "write the packages to this `folder`")
	root   = flag.String("root", ".", "the `folder` of xtplan's source")
	native = flag.String("native", "bin/xtplan",
		"the same `program`, built for this machine, which generates the shell completions")
	version    = flag.String("version", "", "the packages' `version` (default: the program's module version)")
	maintainer = flag.String("maintainer", "xtplan maintainers <xtplan@localhost.localdomain>",
		"the packages' maintainer, as `NAME <ADDRESS>`")
)

func main() {
	flag.Parse()
	if err := run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "packaging:", err)
		os.Exit(2)
	}
}

func run(programs []string) error {
	if len(programs) == 0 {
		return fmt.Errorf("name the programs to package; see %s -h", os.Args[0])
	}
	shared, err := sharedFiles(*root, *native)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(*folder, 0o777); err != nil {
		return err
	}
	for _, program := range programs {
		d, err := newDeb(program)
		if err != nil {
			return fmt.Errorf("%s: %w", program, err)
		}
		d.files = append(d.files, shared...)
		path := filepath.Join(*folder, fmt.Sprintf("xtplan_%s_%s.deb", d.version, d.arch))
		if err := atomicfile.Write(path, func(w io.Writer) error { return d.write(w) }); err != nil {
			return err
		}
		fmt.Println(path)
	}
	return nil
}

func newDeb(program string) (*deb, error) {
	data, err := os.ReadFile(program)
	if err != nil {
		return nil, err
	}
	binary, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("not a program for Linux: %w", err)
	}
	d := &deb{arch: map[elf.Machine]string{elf.EM_X86_64: "amd64", elf.EM_AARCH64: "arm64"}[binary.Machine],
		version: *version, maintainer: *maintainer, time: time.Now(), files: []file{{"usr/bin/xtplan", 0o755, data}}}
	if d.arch == "" {
		return nil, fmt.Errorf("built for %v, and packages are for amd64 and arm64", binary.Machine)
	}
	info, err := buildinfo.Read(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	for _, setting := range info.Settings {
		if at, err := time.Parse(time.RFC3339, setting.Value); setting.Key == "vcs.time" && err == nil {
			d.time = at // The commit's time makes the package reproducible.
		}
	}
	if d.version == "" {
		d.version = debianVersion(info.Main.Version)
	}
	if !regexp.MustCompile(`^[0-9][A-Za-z0-9.+~]*$`).MatchString(d.version) {
		return nil, fmt.Errorf("the version %q must start with a digit, and have only letters, digits and .+~",
			d.version)
	}
	return d, nil
}

// debianVersion converts a Go module version, and keeps its order: Go's "-" and Debian's "~" both mark a pre-release.
func debianVersion(module string) string {
	number, ok := strings.CutPrefix(module, "v")
	if !ok {
		return "0.0.0~devel"
	}
	return strings.ReplaceAll(strings.Replace(number, "-", "~", 1), "-", ".")
}
