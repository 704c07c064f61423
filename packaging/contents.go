package main

import (
	_ "embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"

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
	ask := func(args ...string) ([]byte, error) {
		out, err := exec.Command(native, args...).Output()
		if err != nil {
			return nil, fmt.Errorf("run %s %v: %w", native, args, err)
		}
		return out, nil
	}
	files, err := manPages(cmdtree.NewRoot())
	if err != nil {
		return nil, err
	}
	files = append(files, file{docDir + "copyright", 0o644, copyright}, file{
		"usr/share/lintian/overrides/xtplan", 0o644, overrides,
	})
	for shell, to := range completions {
		script, err := ask("completion", shell)
		if err != nil {
			return nil, err
		}
		files = append(files, file{to, 0o644, script})
	}
	source := os.DirFS(filepath.Clean(root))
	for _, set := range []struct {
		from        fs.FS
		pattern, to string
	}{
		{deploy.Units, "units/*", "lib/systemd/system/"},
		{source, "docs/*.md", docDir},
		{source, "docs/img/*", docDir + "img/"},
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
