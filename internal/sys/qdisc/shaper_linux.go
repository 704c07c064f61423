package qdisc

import (
	"fmt"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// shaperSlack is how far a shaped interface may run ahead of its rate.
// Without it, every late wake-up of the kernel's timer would lower the rate.
const shaperSlack = 100 * time.Microsecond

// Shape replaces an interface's discipline by a shaper with the queues behind it. The rate is in
// bit/s, and counts each frame's checksum, preamble and gap.
//
// The shaper is an HTB of one class. Like a cable, it starts a frame at once, and is then busy for
// that frame's length. A TBF would let a short frame follow a long one without that wait.
func Shape(name string, rate int64, q Queues) error {
	d, err := findDevice(name)
	if err != nil {
		return err
	}
	_ = d.delete(unix.RTM_DELQDISC, object{parent: netlink.HANDLE_ROOT}) // a default one cannot be deleted
	shaper := htbClass{
		id: shaperHandle | 1, bytesPerSecond: uint64(max(1, rate/8)), burst: shaperSlack,
		overhead: afdx.Checksum + afdx.WireExtra,
	}
	if err = d.addHTB(netlink.HANDLE_ROOT, shaper.id); err == nil {
		err = d.putClass(shaper)
	}
	if err != nil {
		return fmt.Errorf("shape %s: %w", name, err)
	}
	return Overwrite(name, q)
}
