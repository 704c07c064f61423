package privilege

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// hostUserNamespace is the kernel's PROC_USER_INIT_INO.
const hostUserNamespace = 0xEFFFFFFD

func current() (capabilitySet, error) {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return capabilitySet{}, fmt.Errorf("cannot read its capabilities: %w", err)
	}
	// A kernel without user namespaces has no such file.
	var ns unix.Stat_t
	nested := unix.Stat("/proc/self/ns/user", &ns) == nil && ns.Ino != hostUserNamespace
	return capabilitySet{uint64(sets[1].Effective)<<32 | uint64(sets[0].Effective), nested}, nil
}
