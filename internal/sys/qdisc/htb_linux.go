package qdisc

import (
	"fmt"
	"math"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

const minorBits = 0xffff

// addHTB adds the HTB that a class belongs to, and makes that class its default.
func (d device) addHTB(parent, defaultClass uint32) error {
	const version = 3
	settings := nl.TcHtbGlob{Version: version, Rate2Quantum: 1, Defcls: defaultClass & minorBits}
	if err := d.put(unix.RTM_NEWQDISC, object{
		kind: "htb", parent: parent, handle: defaultClass &^ minorBits,
		options: nested(nl.NewRtAttr(nl.TCA_HTB_INIT, settings.Serialize())),
	}); err != nil {
		return fmt.Errorf("add an htb, which needs CONFIG_NET_SCH_HTB: %w", err)
	}
	return nil
}

// htbClass is a class that never borrows.
type htbClass struct {
	id             uint32
	bytesPerSecond uint64
	burst          time.Duration // how far it may run ahead of its rate
	overhead       uint16        // bytes that it adds to each frame's length
	rank           int           // HTB serves 0 first
}

func (d device) putClass(c htbClass) error {
	const tick = 64 * time.Nanosecond
	rate := nl.TcRateSpec{
		Rate: uint32(min(c.bytesPerSecond, math.MaxUint32)), Linklayer: nl.LINKLAYER_ETHERNET, Overhead: c.overhead,
	}
	settings := nl.TcHtbCopt{
		Rate: rate, Ceil: rate, Buffer: uint32(c.burst / tick), Cbuffer: uint32(c.burst / tick),
		Quantum: afdx.MaxFrame, Prio: uint32(c.rank),
	}
	return d.put(unix.RTM_NEWTCLASS, object{kind: "htb", parent: c.id &^ minorBits, handle: c.id, options: nested(
		nl.NewRtAttr(nl.TCA_HTB_PARMS, settings.Serialize()),
		nl.NewRtAttr(nl.TCA_HTB_RATE64, nl.Uint64Attr(c.bytesPerSecond)),
		nl.NewRtAttr(nl.TCA_HTB_CEIL64, nl.Uint64Attr(c.bytesPerSecond)),
	)})
}
