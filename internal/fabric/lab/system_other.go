//go:build !linux

package lab

import (
	"os"
	"os/exec"
)

func detach(*exec.Cmd) {}

func tryLock(*os.File) bool { return false }
