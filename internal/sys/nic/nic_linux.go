package nic

import (
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/sys/netns"
)

// Read returns an interface's settings. A part that the driver lacks is no error.
func Read(name string) (Settings, error) {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return Settings{}, fmt.Errorf("find the interface %s: %w", name, err)
	}
	attrs := link.Attrs()
	s := Settings{
		Name:      attrs.Name,
		Driver:    readDriver(attrs.Name),
		MTU:       attrs.MTU,
		Carrier:   attrs.RawFlags&unix.IFF_LOWER_UP != 0,
		Pause:     readPause(attrs.Name),
		Ring:      readRing(attrs.Name),
		Queues:    readQueues(attrs),
		ByteLimit: readByteLimit(attrs),
		Offloads:  readOffloads(attrs.Name),
	}
	if s.Driver != "veth" { // which reports 10 Gbit/s, but has no line rate
		s.Link = readLink(attrs.Name)
	}
	addresses, err := netns.Dump(func() ([]netlink.Addr, error) { return netlink.AddrList(link, netlink.FAMILY_ALL) })
	if err != nil {
		return s, fmt.Errorf("list the addresses of %s: %w", name, err)
	}
	s.HasAddress = slices.ContainsFunc(addresses, func(a netlink.Addr) bool { return !a.IP.IsLinkLocalUnicast() })
	return s, nil
}

func readDriver(name string) string {
	info := unix.EthtoolDrvinfo{Cmd: unix.ETHTOOL_GDRVINFO}
	if ethtool(name, &info) != nil {
		return ""
	}
	return unix.ByteSliceToString(info.Driver[:])
}

// SetMTU sets the longest payload of a frame, in bytes.
func SetMTU(name string, mtu int) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	return netlink.LinkSetMTU(link, mtu)
}

// pauseParam is struct ethtool_pauseparam.
type pauseParam struct{ command, negotiated, receive, transmit uint32 }

func readPause(name string) *Pause {
	p := pauseParam{command: unix.ETHTOOL_GPAUSEPARAM}
	if ethtool(name, &p) != nil {
		return nil
	}
	return &Pause{Negotiated: p.negotiated != 0, Receive: p.receive != 0, Transmit: p.transmit != 0}
}

// DisablePause turns flow control off in both directions, and turns its negotiation on or off.
func DisablePause(name string, negotiated bool) error {
	p := pauseParam{command: unix.ETHTOOL_SPAUSEPARAM}
	if negotiated {
		p.negotiated = 1
	}
	return ethtool(name, &p)
}

// ringParam is struct ethtool_ringparam.
type ringParam struct {
	command     uint32
	_           [3]uint32 // the limits of the receive rings
	maxTransmit uint32
	_           [3]uint32 // their sizes
	transmit    uint32
}

func readRing(name string) *Ring {
	r := ringParam{command: unix.ETHTOOL_GRINGPARAM}
	if ethtool(name, &r) != nil || r.transmit == 0 {
		return nil
	}
	return &Ring{Size: int(r.transmit), Max: int(r.maxTransmit)}
}

// SetRing sets the size of each transmit ring, and keeps that of the receive rings.
func SetRing(name string, size int) error {
	r := ringParam{command: unix.ETHTOOL_GRINGPARAM}
	if err := ethtool(name, &r); err != nil {
		return err
	}
	r.command = unix.ETHTOOL_SRINGPARAM
	r.transmit = uint32(size)
	return ethtool(name, &r)
}

// channels is struct ethtool_channels.
type channels struct {
	command    uint32
	max, count struct{ _, transmit, _, combined uint32 }
}

func readQueues(attrs *netlink.LinkAttrs) *Queues {
	c := channels{command: unix.ETHTOOL_GCHANNELS}
	switch err := ethtool(attrs.Name, &c); {
	case err == nil && c.count.combined > 0:
		return &Queues{Count: int(c.count.combined + c.count.transmit), Max: int(c.max.combined), Combined: true}
	case err == nil && c.count.transmit > 0:
		return &Queues{Count: int(c.count.transmit), Max: int(c.max.transmit)}
	case attrs.NumTxQueues == 1: // It counts the allocated queues, which may be more than those in use.
		return &Queues{Count: 1, Max: 1}
	}
	return nil
}

// SetQueues sets the number of transmit queues, and of the receive queues that are combined with them.
func SetQueues(name string, count int) error {
	c := channels{command: unix.ETHTOOL_GCHANNELS}
	if err := ethtool(name, &c); err != nil {
		return err
	}
	c.command = unix.ETHTOOL_SCHANNELS
	c.count.transmit = uint32(count)
	if c.count.combined > 0 {
		c.count.combined = uint32(count)
		c.count.transmit = 0
	}
	return ethtool(name, &c)
}
