package netns

import (
	"errors"
	"fmt"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Cable joins two namespaces, or one to itself, by a veth pair. When it returns,
// both ends carry frames. Neither is ever in any other namespace.
func Cable(a *Namespace, aName string, b *Namespace, bName string) error {
	if err := cable(a, aName, b, bName); err != nil {
		return fmt.Errorf("cable %s to %s: %w", aName, bName, err)
	}
	return nil
}

func cable(a *Namespace, aName string, b *Namespace, bName string) error {
	for _, name := range []string{aName, bName} {
		if name == "" || len(name) >= unix.IFNAMSIZ {
			return fmt.Errorf("an interface's name has 1 to %d bytes, and %q has %d", unix.IFNAMSIZ-1, name, len(name))
		}
	}
	attrs := netlink.NewLinkAttrs()
	attrs.Name = aName
	pair := netlink.NewVeth(attrs)
	pair.PeerName = bName
	return a.Do(func() error {
		if err := b.withFD(func(fd int) error {
			pair.PeerNamespace = netlink.NsFd(fd)
			return netlink.LinkAdd(pair)
		}); err != nil {
			return err
		}
		if err := bringUp(pair, b); err != nil {
			return errors.Join(err, netlink.LinkDel(pair))
		}
		return nil
	})
}

func bringUp(pair *netlink.Veth, far *Namespace) error {
	if err := netlink.LinkSetUp(pair); err != nil {
		return err
	}
	if err := far.Do(func() error {
		peer, err := netlink.LinkByName(pair.PeerName)
		if err != nil {
			return err
		}
		if err := netlink.LinkSetUp(peer); err != nil {
			return err
		}
		return awaitCarrier(pair.PeerName)
	}); err != nil {
		return err
	}
	return awaitCarrier(pair.Name)
}

// awaitCarrier waits for the kernel's link watcher, which may run a second after
// the carrier appears. Until then the interface discards outgoing frames.
func awaitCarrier(name string) error {
	const timeout = 10 * time.Second
	for start := time.Now(); time.Since(start) < timeout; time.Sleep(time.Millisecond) {
		link, err := netlink.LinkByName(name)
		if err != nil || link.Attrs().OperState == netlink.OperUp {
			return err
		}
	}
	return fmt.Errorf("%s has no carrier after %v", name, timeout)
}
