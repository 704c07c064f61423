// Package netns makes network namespaces and cables them together. They have no
// name and no mount: only a file descriptor holds one, so the kernel removes it,
// with its interfaces and switches, however the process ends.
package netns
