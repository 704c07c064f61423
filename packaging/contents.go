package main

import (
	_ "embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"

	_ "github.com/xtplan/xtplan/cmd" //nolint:depguard // It sets cmdtree.NewRoot, and packaging is a program above it.
	"github.com/xtplan/xtplan/internal/ops/cmdtree"
	"github.com/xtplan/xtplan/internal/ops/deploy"
)

const docDir = "usr/share/doc/xtplan/"

var (
	//go:embed debian/copyright
	copyright []byte
	//go:embed debian/lintian-overrides
	overrides []byte
)

var completions = map[string]string{
	"bash": "usr/share/bash-completion/completions/xtplan",
	"zsh":  "usr/share/zsh/vendor-completions/_xtplan",
	"fish": "usr/share/fish/vendor_completions.d/xtplan.fish",
}

// sharedFiles returns the files that are the same for every architecture.
func sharedFiles(root, native string) ([]file, error) {
	files, err := manPages(cmdtree.NewRoot())
	if err != nil {
		return nil, err
	}
	files = append(files,
		file{docDir + "copyright", 0o644, copyright},
		file{"usr/share/lintian/overrides/xtplan", 0o644, overrides})
	for shell, to := range completions {
		script, err := exec.Command(native, "completion", shell).Output()
		if err != nil {
			return nil, fmt.Errorf("run %s completion %s: %w", native, shell, err)
		}
		files = append(files, file{to, 0o644, script})
	}
	source := os.DirFS(filepath.Clean(root))
	manual, err := manualFiles(source)
	if err != nil {
		return nil, fmt.Errorf("%s has no readable docs; give xtplan's source with -root: %w", root, err)
	}
	files = append(files, manual...)
	for _, set := range []struct {
		from        fs.FS
		pattern, to string
	}{
		{deploy.Units, "units/*", "lib/systemd/system/"},
		{source, "internal/ops/capture/*.lua", "usr/share/xtplan/"},
	} {
		names, _ := fs.Glob(set.from, set.pattern) // the patterns are well formed
		if len(names) == 0 {
			return nil, fmt.Errorf("%s has no %s; give xtplan's source with -root", root, set.pattern)
		}
		for _, name := range names {
			data, err := fs.ReadFile(set.from, name)
			if err != nil {
				return nil, err
			}
			files = append(files, file{set.to + path.Base(name), 0o644, data})
		}
	}
	return files, nil
}

// manualFiles returns the manual's pages and images. It keeps their folders, so that relative links work.
func manualFiles(source fs.FS) (files []file, err error) {
	err = fs.WalkDir(source, "docs", func(name string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() || path.Ext(name) != ".md" && !strings.HasPrefix(name, "docs/img/") {
			return err
		}
		data, err := fs.ReadFile(source, name)
		files = append(files, file{docDir + strings.TrimPrefix(name, "docs/"), 0o644, data})
		return err
	})
	return files, err
}
