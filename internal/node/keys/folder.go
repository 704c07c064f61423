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

// FileName returns the name of a node's key file. It is a safe file name whatever the node is called.
func FileName(node string) string { return url.PathEscape(node) + ".key" }

// WriteFolder atomically creates a new folder of key files that only their owner can read.
func WriteFolder(path string, rings map[string]*Ring) error {
	path = filepath.Clean(path)
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists, and may hold keys that are in use; remove it, or name another folder", path)
	}
	tempDir, err := os.MkdirTemp(filepath.Dir(path), ".xtplan-")
	if err != nil {
		return fmt.Errorf("make %s: %w", path, withoutPath(err))
	}
	defer os.RemoveAll(tempDir) //nolint:errcheck // it has been renamed, unless another error is returned
	for node, ring := range rings {
		if err := ring.write(filepath.Join(tempDir, FileName(node))); err != nil {
			return fmt.Errorf("write the key of %s: %w", node, err)
		}
	}
	return os.Rename(tempDir, path)
}

// write never replaces a file. On a case-insensitive file system, that file could be another node's key.
func (r *Ring) write(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return errors.New("another node's name differs only in case, which this file system ignores; rename one")
	}
	if err != nil {
		return withoutPath(err)
	}
	text := json.NewEncoder(file)
	text.SetIndent("", "  ")
	return withoutPath(errors.Join(text.Encode(r), file.Sync(), file.Close()))
}

// withoutPath removes the path from an error, because the user never named the temporary folder.
func withoutPath(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	return err
}
