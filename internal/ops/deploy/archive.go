package deploy

import (
	"archive/tar"
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"
)

// ownDirs are listed so that the host's umask has no say in them. The system's own are left as they are.
var ownDirs = []string{etc, etc + "switch/", etc + "agent/", etc + "keys/", filesDir}

// pack writes an archive to unpack at a host's root, and fills in each file's sum.
func (b *builder) pack(w io.Writer, shipments []shipment) error {
	// In the past for any host, whatever its clock says before PTP runs: tar warns of times to come.
	archive, dated := tar.NewWriter(w), time.Unix(1e9, 0)
	for _, dir := range ownDirs {
		err := archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: dir[1:], Mode: 0o755, ModTime: dated})
		if err != nil {
			return err
		}
	}
	for i, s := range shipments {
		path := filepath.Join(b.folder, s.src)
		data, err := os.ReadFile(path)
		info, statErr := os.Stat(path)
		if err = errors.Join(err, statErr); err != nil {
			return err
		}
		header := &tar.Header{Name: s.dest[1:], Mode: 0o644, Size: int64(len(data)), ModTime: dated}
		if info.Mode()&0o100 != 0 {
			header.Mode = 0o755
		}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(data); err != nil {
			return err
		}
		shipments[i].sum = digest(string(data))
	}
	return archive.Close()
}
