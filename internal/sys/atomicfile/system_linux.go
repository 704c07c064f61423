package atomicfile

import (
	"io/fs"
	"os"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// openNameless gives nil on a file system without O_TMPFILE, such as NFS or FAT,
// and where there is no /proc to name the file through.
func openNameless(folder string, mode fs.FileMode) *os.File {
	file, err := os.OpenFile(folder, os.O_WRONLY|unix.O_TMPFILE, mode)
	if err != nil {
		return nil
	}
	if _, err := os.Stat(inProc(file)); err != nil {
		_ = file.Close()
		return nil
	}
	return file
}

func inProc(file *os.File) string { return "/proc/self/fd/" + strconv.Itoa(int(file.Fd())) }

func giveName(file *os.File, path string) error {
	return unix.Linkat(unix.AT_FDCWD, inProc(file), unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW)
}

// keepOwner leaves a user's file theirs after a run under sudo.
func keepOwner(file *os.File, old fs.FileInfo) {
	if stat, ok := old.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(int(stat.Uid), int(stat.Gid)) // only root may give a file away
	}
}
