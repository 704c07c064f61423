//go:build !linux

package watchdog

type thread struct{}

func thisThread() thread { return thread{} }

func (*thread) copyCallerSettings() {}

func (*thread) demote() {}
