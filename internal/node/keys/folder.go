package keys

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
)

// FileName is the name of a node's key file. Any node's name makes a safe one.
func FileName(node string) string { return url.PathEscape(node) + ".key" }

// WriteFolder makes a new folder of key files that only their owner can read,
// whole or not at all.
func WriteFolder(path string, rings map[string]*Ring) error {
	path = filepath.Clean(path)
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists, and may hold keys that are in use; remove it, or name another folder", path)
	}
	draft, err := os.MkdirTemp(filepath.Dir(path), ".xtplan-")
	if err != nil {
		return fmt.Errorf("make %s: %w", path, withoutDraft(err))
	}
	defer os.RemoveAll(draft) //nolint:errcheck // gone already, unless there is a graver error
	for node, ring := range rings {
		if err := ring.write(filepath.Join(draft, FileName(node))); err != nil {
			return fmt.Errorf("write the key of %s: %w", node, err)
		}
	}
	return os.Rename(draft, path)
}

// write never replaces a file: where names ignore case, it would be another node's.
func (r *Ring) write(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return errors.New("another node's name differs only in case, which this file system ignores; rename one")
	}
	if err != nil {
		return withoutDraft(err)
	}
	text := json.NewEncoder(file)
	text.SetIndent("", "  ")
	return withoutDraft(errors.Join(text.Encode(r), file.Sync(), file.Close()))
}

// withoutDraft drops the path of the draft, which the user never named.
func withoutDraft(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	return err
}
