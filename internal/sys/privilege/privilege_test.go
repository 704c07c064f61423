package privilege

import (
	"strings"
	"testing"
)

func TestErrorNamesExactlyWhatIsMissing(t *testing.T) {
	all := []Capability{NetAdmin, NetRaw, SysAdmin, BPF}
	for _, c := range []struct {
		held rights
		need []Capability
		want string
	}{
		{rights{}, all, "the lab needs CAP_NET_ADMIN, CAP_NET_RAW, CAP_SYS_ADMIN, CAP_BPF, which"},
		{rights{effective: 1<<NetRaw | 1<<BPF}, all, "needs CAP_NET_ADMIN, CAP_SYS_ADMIN, which"},
		{rights{effective: 1 << SysAdmin}, []Capability{BPF}, ""},
		{rights{effective: ^uint64(0)}, all, ""},
		{rights{^uint64(0), true}, all, "user namespace"},
		{rights{^uint64(0), true}, []Capability{NetRaw}, ""},
	} {
		err := c.held.check("the lab", c.need)
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v, needing %v: got %v, want %q", c.held, c.need, err, c.want)
		}
	}
}
