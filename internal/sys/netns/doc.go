// Package netns makes network namespaces and cables them together. Unless one is
// pinned, only a file descriptor holds it, so the kernel removes it, with its
// interfaces and switches, however the process ends.
package netns
