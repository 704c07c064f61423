package privilege

import (
	"strings"
	"testing"
)

func TestErrorNamesExactlyWhatIsMissing(t *testing.T) {
	all := []Capability{NetAdmin, NetRaw, SysAdmin, BPF}
	for _, c := range []struct {
		held capabilitySet
		need []Capability
		want string
	}{
		{capabilitySet{}, all, "the lab needs CAP_NET_ADMIN, CAP_NET_RAW, CAP_SYS_ADMIN, CAP_BPF, which"},
		{capabilitySet{effective: 1<<NetRaw | 1<<BPF}, all, "needs CAP_NET_ADMIN, CAP_SYS_ADMIN, which"},
		{capabilitySet{effective: 1 << SysAdmin}, []Capability{BPF}, ""},
		{capabilitySet{effective: ^uint64(0)}, all, ""},
		{capabilitySet{^uint64(0), true}, all, "user namespace"},
		{capabilitySet{^uint64(0), true}, []Capability{NetRaw}, ""},
	} {
		err := c.held.check("the lab", c.need)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v, needing %v: got %v, want %q", c.held, c.need, err, c.want)
		}
	}
}
