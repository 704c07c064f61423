//go:build !linux

package external

import "errors"

func launch(string) (*process, error) { return nil, errors.New("--app needs Linux") }
