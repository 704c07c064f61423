package lab

import (
	"os"
	"os/exec"
	"syscall"
)

// setOwnProcessGroup keeps the terminal's Ctrl-C from reaching the child, so that the lab can stop it cleanly.
func setOwnProcessGroup(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

func tryLock(file *os.File) bool {
	return syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
}
