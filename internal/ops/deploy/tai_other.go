//go:build !linux

package deploy

import "errors"

// SetTAIOffset needs Linux.
func SetTAIOffset(int32) error { return errors.New("only Linux has a TAI offset to set") }
