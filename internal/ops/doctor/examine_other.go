//go:build !linux

package doctor

import (
	"context"
	"errors"
)

// Examine fails on this system.
func Examine(context.Context, Config) (*Report, error) {
	return nil, errors.New("switches and agents need Linux, so there is nothing to examine here; " +
		"'xtplan sim' runs anywhere")
}
