//go:build !linux

package guardhost

import "errors"

func makeVeth(string) error { return errors.New("a guard needs Linux") }

// RemoveVeth has nothing to remove on this system.
func RemoveVeth(string) error { return nil }
