package doctor

import (
	"fmt"
	"net"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/sys/afpacket"
)

func TestTheKernelReportsThatLoopbackCannotRedirectAndAVethCan(t *testing.T) {
	r := newRack(t, []string{"fwd@A", "gyro"})
	r.must(r.spaces["fwd@A"].Do(func() error {
		for name, want := range map[string]bool{"lo": false, "eth1": true} {
			iface, err := net.InterfaceByName(name)
			if err != nil {
				return err
			}
			// Kernels before 6.3 do not report XDP features.
			can, known := afpacket.HasXDPFeature(uint32(iface.Index), afpacket.XDPRedirect)
			if known != hasNetdevFamily() || known && can != want {
				t.Errorf("%s: can %v, known %v", name, can, known)
			}
		}
		return nil
	}))
}

func hasNetdevFamily() bool {
	var name unix.Utsname
	var major, minor int
	_ = unix.Uname(&name)
	_, _ = fmt.Sscanf(unix.ByteSliceToString(name.Release[:]), "%d.%d", &major, &minor)
	return major > 6 || major == 6 && minor >= 3
}
