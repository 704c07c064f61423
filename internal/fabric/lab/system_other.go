//go:build !linux

package lab

import (
	"os"
	"os/exec"
)

func setOwnProcessGroup(*exec.Cmd) {}

func tryLock(*os.File) bool { return false }
