// Package privilege checks Linux capabilities in advance, so that an error can name the
// missing capability instead of reporting only EPERM.
package privilege

import (
	"fmt"
	"slices"
	"strings"
)

// Capability is a Linux capability, by its number in capabilities(7).
type Capability uint

// The capabilities that xtplan uses.
const (
	NetAdmin Capability = 12
	NetRaw   Capability = 13
	SysAdmin Capability = 21
	BPF      Capability = 39
)

func (c Capability) String() string {
	switch c {
	case NetAdmin:
		return "CAP_NET_ADMIN"
	case NetRaw:
		return "CAP_NET_RAW"
	case SysAdmin:
		return "CAP_SYS_ADMIN"
	case BPF:
		return "CAP_BPF"
	}
	return fmt.Sprintf("capability %d", uint(c))
}

// Check returns nil if the calling thread holds all the capabilities. Otherwise
// the error begins with the argument what, as in "the lab needs CAP_BPF".
func Check(what string, caps ...Capability) error {
	held, err := current()
	if err != nil {
		return fmt.Errorf("%s %w", what, err)
	}
	return held.check(what, caps)
}

type capabilitySet struct {
	effective       uint64 // bit c is capability c
	inUserNamespace bool
}

func (r capabilitySet) has(c Capability) bool {
	// The kernel accepts CAP_SYS_ADMIN wherever it requires CAP_BPF.
	return r.effective>>c&1 == 1 || c == BPF && r.has(SysAdmin)
}

func (r capabilitySet) check(what string, caps []Capability) error {
	if r.inUserNamespace && slices.Contains(caps, BPF) {
		return fmt.Errorf("%s needs %v on the host, and a user namespace (such as a rootless container) "+
			"cannot create BPF maps; run it as the host's root", what, BPF)
	}
	var missing []string
	for _, c := range caps {
		if !r.has(c) {
			missing = append(missing, c.String())
		}
	}
	if len(missing) == 0 {
		return nil
	}
	return fmt.Errorf("%s needs %s, which this process lacks; run it with sudo, or in a privileged container",
		what, strings.Join(missing, ", "))
}
