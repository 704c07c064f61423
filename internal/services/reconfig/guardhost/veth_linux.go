package guardhost

import (
	"errors"
	"fmt"
	"time"

	"github.com/vishvananda/netlink"
)

// makeVeth creates the veth pair and brings it up. It also completes a pair that an
// earlier guard left half configured.
func makeVeth(switchName string) error {
	switchEnd, guardEnd := Veth(switchName)
	if !HasVeth(switchName) {
		attrs := netlink.NewLinkAttrs()
		attrs.Name = switchEnd
		pair := netlink.NewVeth(attrs)
		pair.PeerName = guardEnd
		if err := netlink.LinkAdd(pair); err != nil {
			return err
		}
	}
	for _, step := range []func(name string) error{bringUp, awaitCarrier} {
		if err := errors.Join(step(switchEnd), step(guardEnd)); err != nil {
			return err
		}
	}
	return nil
}

func bringUp(name string) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	// With a link-local address, IPv6 would send frames that are in no plan. The error
	// is ignored because a kernel without IPv6 refuses the call.
	const noAddress = 1 // IN6_ADDR_GEN_MODE_NONE
	_ = netlink.LinkSetIP6AddrGenMode(link, noAddress)
	return netlink.LinkSetUp(link)
}

func awaitCarrier(name string) error {
	const timeout = 10 * time.Second
	for start := time.Now(); time.Since(start) < timeout; time.Sleep(time.Millisecond) {
		if link, err := netlink.LinkByName(name); err != nil || link.Attrs().OperState == netlink.OperUp {
			return err
		}
	}
	return fmt.Errorf("%s has no carrier after %v", name, timeout)
}

// RemoveVeth removes the veth pair that a switch's guard created, if there is one.
func RemoveVeth(switchName string) error {
	name, _ := Veth(switchName)
	link, err := netlink.LinkByName(name)
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		return nil
	}
	if err == nil {
		err = netlink.LinkDel(link)
	}
	if err != nil {
		return fmt.Errorf("remove the guard's port %s: %w", name, err)
	}
	return nil
}
