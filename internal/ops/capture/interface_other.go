//go:build !linux

package capture

import "errors"

// Interface fails on this system.
func Interface(string, string, int) (Source, error) {
	return nil, errors.New("capturing needs Linux; 'xtplan decode' runs anywhere")
}
