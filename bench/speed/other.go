//go:build !linux

package main

import "context"

var parts []part

func runAsChild(context.Context, []string) (bool, error) { return false, nil }
