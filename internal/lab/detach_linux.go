package lab

import (
	"os/exec"
	"syscall"
)

// detach keeps the terminal's Ctrl-C from the node: the lab ends it in good order.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }
