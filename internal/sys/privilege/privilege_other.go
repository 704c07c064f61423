//go:build !linux

package privilege

import (
	"fmt"
	"runtime"
)

func current() (rights, error) {
	return rights{}, fmt.Errorf("needs Linux, and this is %s", runtime.GOOS)
}
