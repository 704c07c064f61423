package keys

import (
	"encoding/json"
	"fmt"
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
		return fmt.Errorf("make %s: %w", path, err)
	}
	defer os.RemoveAll(draft) //nolint:errcheck // gone already, unless there is a graver error
	for node, ring := range rings {
		text, err := json.MarshalIndent(ring, "", "  ")
		if err == nil {
			err = os.WriteFile(filepath.Join(draft, FileName(node)), append(text, '\n'), 0o600)
		}
		if err != nil {
			return fmt.Errorf("write the key of %s: %w", node, err)
		}
	}
	return os.Rename(draft, path)
}
