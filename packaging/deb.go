package main

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/md5"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

var (
	//go:embed debian/control
	controlFormat string
	//go:embed debian/postinst
	postinst []byte
	//go:embed debian/prerm
	prerm []byte
	//go:embed debian/postrm
	postrm []byte
)

type file struct {
	path string
	mode int64
	data []byte
}

type deb struct {
	arch, version, maintainer string
	time                      time.Time
	files                     []file
}

// write writes the package as in deb(5): an ar archive of a format version, the control files and the data.
func (d *deb) write(w io.Writer) error {
	const changelogFormat = "xtplan (%s) unstable; urgency=medium\n\n" +
		"  * Built from source; its commit log has the changes.\n\n" +
		" -- %s  %s\n"
	changelog := fmt.Sprintf(changelogFormat, d.version, d.maintainer, d.time.Format(time.RFC1123Z))
	files := append(slices.Clone(d.files), file{docDir + "changelog.gz", 0o644, compress([]byte(changelog))})
	slices.SortFunc(files, func(a, b file) int { return cmp.Compare(a.path, b.path) })
	var sums []byte
	kib := 0
	for _, f := range files {
		sums = fmt.Appendf(sums, "%x  %s\n", md5.Sum(f.data), f.path)
		kib += (len(f.data) + 1023) / 1024
	}
	control, controlErr := d.archive([]file{
		{"control", 0o644, fmt.Appendf(nil, controlFormat, d.version, d.arch, d.maintainer, kib)},
		{"md5sums", 0o644, sums}, {"postinst", 0o755, postinst}, {"postrm", 0o755, postrm}, {"prerm", 0o755, prerm},
	})
	data, err := d.archive(files)
	if err = errors.Join(err, controlErr); err != nil {
		return err
	}
	ar := []byte("!<arch>\n")
	for _, member := range []file{
		{"debian-binary", 0o644, []byte("2.0\n")},
		{"control.tar.gz", 0o644, control},
		{"data.tar.gz", 0o644, data},
	} {
		ar = fmt.Appendf(ar, "%-16s%-12d%-6d%-6d%-8o%-10d`\n",
			member.path, d.time.Unix(), 0, 0, 0o100000|member.mode, len(member.data))
		ar = append(ar, member.data...)
		if len(ar)%2 == 1 {
			ar = append(ar, '\n')
		}
	}
	_, err = w.Write(ar)
	return err
}

// archive builds a .tar.gz. It lists each folder before its files, because dpkg creates no missing folders.
func (d *deb) archive(files []file) ([]byte, error) {
	var buffer bytes.Buffer
	zipped := gzip.NewWriter(&buffer)
	archive := tar.NewWriter(zipped)
	var err error
	add := func(kind byte, f file) {
		err = errors.Join(err, archive.WriteHeader(&tar.Header{
			Typeflag: kind,
			Name:     f.path,
			Mode:     f.mode,
			Size:     int64(len(f.data)),
			ModTime:  d.time.Truncate(time.Second),
			Uname:    "root",
			Gname:    "root",
			Format:   tar.FormatGNU,
		}))
		_, writeErr := archive.Write(f.data)
		err = errors.Join(err, writeErr)
	}
	made := map[string]bool{}
	for _, f := range files {
		f.path = "./" + f.path
		parts := strings.SplitAfter(f.path, "/")
		for i := 1; i < len(parts); i++ {
			if folder := strings.Join(parts[:i], ""); !made[folder] {
				made[folder] = true
				add(tar.TypeDir, file{folder, 0o755, nil})
			}
		}
		add(tar.TypeReg, f)
	}
	err = errors.Join(err, archive.Close(), zipped.Close())
	return buffer.Bytes(), err
}

// compress works like gzip -9n, which Debian's policy requires for documentation.
func compress(data []byte) []byte {
	var buffer bytes.Buffer
	zipped, _ := gzip.NewWriterLevel(&buffer, gzip.BestCompression) // the level is valid
	_, _ = zipped.Write(data)                                       // writing to a buffer cannot fail
	_ = zipped.Close()
	return buffer.Bytes()
}
