// Package netns creates network namespaces and connects them with veth pairs. Unless a
// namespace is pinned, only a file descriptor keeps it alive, so the kernel removes it,
// with its interfaces and switches, however the process ends.
package netns
