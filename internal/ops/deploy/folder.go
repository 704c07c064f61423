package deploy

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// ownFolders are never carried over from an old deployment, even if the new one lacks them.
var ownFolders = []string{"keys", "hosts", "programs", "containerlab"}

// Write writes the deployment folder atomically. It replaces an earlier deployment, and keeps
// the files that others have added to it, such as the records.
func (r *Rack) Write(folder string) error {
	if err := r.write(folder); err != nil {
		return fmt.Errorf("write %s: %w", folder, err)
	}
	return nil
}

func (r *Rack) write(folder string) error {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(folder); err == nil {
		folder = target
	}
	old, err := replaceableEntries(folder)
	if err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(folder), ".xtplan-")
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	draft := filepath.Join(work, "new")
	backup := filepath.Join(work, "old")
	if err := r.build(draft, folder); err != nil {
		return errors.Join(err, os.RemoveAll(work))
	}
	if err := os.Rename(folder, backup); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(err, os.RemoveAll(work))
	}
	if err := errors.Join(os.Rename(draft, folder), carryOver(old, backup, folder)); err != nil {
		return fmt.Errorf("%w; what was there before is in %s", err, backup)
	}
	return errors.Join(os.MkdirAll(filepath.Join(folder, "records"), 0o777), os.RemoveAll(work))
}

// replaceableEntries lists a folder's content. It fails unless the folder is missing, empty or a deployment.
func replaceableEntries(folder string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	here, _ := os.Stat(".")
	if there, err := os.Stat(folder); err == nil && os.SameFile(here, there) {
		return nil, errors.New("the folder is replaced as a whole, so it cannot be the current one; " +
			"run this from outside it")
	}
	playbook, _ := os.ReadFile(filepath.Join(folder, "playbook.yml"))
	if len(entries) > 0 && !bytes.HasPrefix(playbook, []byte("# Written by xtplan deploy")) {
		return nil, errors.New("it holds something other than a deployment; name another folder with -o")
	}
	return entries, nil
}

func carryOver(entries []fs.DirEntry, from, to string) error {
	for _, e := range entries {
		if _, err := os.Lstat(filepath.Join(to, e.Name())); err == nil || slices.Contains(ownFolders, e.Name()) {
			continue
		}
		if err := os.Rename(filepath.Join(from, e.Name()), filepath.Join(to, e.Name())); err != nil {
			return err
		}
	}
	return nil
}
