package deploy

import (
	"archive/tar"
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"
)

// ownDirs are in the archive so that the host's umask does not affect their modes. System
// directories are left out, so that they stay unchanged.
var ownDirs = []string{etcDir, etcDir + "switch/", etcDir + "guard/", etcDir + "agent/", etcDir + "keys/", filesDir}

// pack writes a tar archive to unpack at a host's root, and sets each file's checksum.
func (b *builder) pack(w io.Writer, hostFiles []hostFile) error {
	archive := tar.NewWriter(w)
	// tar warns about future timestamps. This one is in the past even on a host whose clock is not yet set.
	modTime := time.Unix(1e9, 0)
	for _, dir := range ownDirs {
		err := archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: dir[1:], Mode: 0o755, ModTime: modTime})
		if err != nil {
			return err
		}
	}
	for i, s := range hostFiles {
		path := filepath.Join(b.folder, s.src)
		data, err := os.ReadFile(path)
		info, statErr := os.Stat(path)
		if err = errors.Join(err, statErr); err != nil {
			return err
		}
		header := &tar.Header{Name: s.dest[1:], Mode: 0o644, Size: int64(len(data)), ModTime: modTime}
		if info.Mode()&0o100 != 0 {
			header.Mode = 0o755
		}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(data); err != nil {
			return err
		}
		hostFiles[i].sum = digest(string(data))
	}
	return archive.Close()
}
