//go:build !linux

package privilege

import (
	"fmt"
	"runtime"
)

func current() (capabilitySet, error) {
	return capabilitySet{}, fmt.Errorf("needs Linux, and this is %s", runtime.GOOS)
}
