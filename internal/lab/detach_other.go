//go:build !linux

package lab

import "os/exec"

func detach(*exec.Cmd) {}
