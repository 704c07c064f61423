package afpacket

import (
	"testing"

	"github.com/vishvananda/netlink"
)

// A veth passes every frame anyway, so only the count shows what a NIC would do.
func TestInterfaceIsPromiscuousWhileItsSocketIsOpen(t *testing.T) {
	ns := cabled(t)
	want := func(count int) {
		t.Helper()
		var link netlink.Link
		must(t, ns.Do(func() (err error) {
			link, err = netlink.LinkByName("a0")
			return err
		}))
		if got := link.Attrs().Promisc; got != count {
			t.Fatalf("promiscuity is %d, not %d", got, count)
		}
	}
	want(0)
	s := open(t, ns, 0, "a0")
	want(1)
	must(t, s.Close())
	want(0)
}
