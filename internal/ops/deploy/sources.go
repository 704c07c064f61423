package deploy

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

// source returns the path of a file that the hosts file names. An empty name means the running
// program, so that a custom build with its own apps deploys itself.
func (r *Rack) source(w scalar) string {
	switch {
	case w.text == "":
		self, _ := os.Executable() // After an error, opening the empty path fails later.
		return self
	case filepath.IsAbs(w.text):
		return w.text
	}
	return filepath.Join(filepath.Dir(r.file), w.text)
}

func (r *Rack) checkSources(mistakes *textfile.Mistakes) {
	for _, h := range r.hosts {
		if _, err := isDeb(r.source(h.install)); err != nil && h.install.text == "" {
			mistakes.Add(textfile.Start,
				"this xtplan cannot be copied to the hosts (%v); name a .deb or a program for Linux under install", err)
		} else if err != nil {
			mistakes.Add(h.install.at, "install: %v", err)
		}
	}
	seen := map[string]bool{}
	for _, w := range r.files {
		name := filepath.Base(w.text)
		switch info, err := os.Stat(r.source(w)); {
		case err != nil:
			mistakes.Add(w.at, "files: %v", err)
		case !info.Mode().IsRegular():
			mistakes.Add(w.at, "files: %s is not a file; list a folder's files one by one", w.text)
		case !hostPattern.MatchString(name):
			mistakes.Add(w.at, "files: a name has only letters, digits, dots, dashes and underscores, unlike %q", name)
		case seen[name]:
			mistakes.Add(w.at, "files: all go in one folder, which already gets a %s", name)
		}
		seen[name] = true
	}
}

// isDeb reports whether a file is a Debian package. It fails unless the file is that or an ELF program.
func isDeb(path string) (bool, error) {
	if info, err := os.Stat(path); err != nil {
		return false, err
	} else if !info.Mode().IsRegular() {
		return false, fmt.Errorf("%s is not a file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	const debMagic = "!<arch>\ndebian-binary"
	head, err := io.ReadAll(io.LimitReader(file, int64(len(debMagic))))
	if err = errors.Join(err, file.Close()); err != nil {
		return false, err
	}
	if deb := string(head) == debMagic; deb || bytes.HasPrefix(head, []byte("\x7fELF")) {
		return deb, nil
	}
	return false, fmt.Errorf("%s is neither a .deb nor a program for Linux", path)
}
