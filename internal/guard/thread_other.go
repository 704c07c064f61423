//go:build !linux

package guard

type thread struct{}

func thisThread() thread { return thread{} }

func (*thread) follow() {}

func (*thread) demote() {}
