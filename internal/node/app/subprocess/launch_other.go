//go:build !linux

package subprocess

import "errors"

func launch(string) (*process, error) { return nil, errors.New("--app needs Linux") }
