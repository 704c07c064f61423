package doctor

import (
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

const (
	taiRemedy  = "xtplan deploy tai-offset 37"
	syncRemedy = "run ptp4l on the management network, and phc2sys with hardware timestamps"
)

// kernelClock is the kernel's status of the clock, from adjtimex.
type kernelClock struct {
	offset time.Duration // of TAI from UTC
	// marked says that a daemon has cleared STA_UNSYNC. That proves little: linuxptp clears it as soon as
	// it steers, at any offset, and it stays clear for hours afterwards. On a grandmaster it does not clear it.
	marked bool
}

// The findings on clocks are warnings at most, because only a difference between two hosts breaks a run.

func (c kernelClock) offsetFinding() Finding {
	if c.offset == 0 {
		return finding("clock", Warning, "the TAI offset is unset, so this host is 37 s from any on which it is set").
			remedy(taiRemedy)
	}
	return finding("clock", OK, "the TAI offset is %v", c.offset)
}

// finding says what the kernel alone can tell, if there is no ptp4l to ask.
func (c kernelClock) finding() Finding {
	if c.marked {
		return finding("clock", Unknown,
			"a daemon has marked the clock as synchronised, which does not say how near it is to the other hosts'").
			remedy("compare that daemon's offset with half of clock_skew; for ptp4l, pass its file with --ptp4l")
	}
	return finding("clock", Warning, "no daemon has marked the clock as synchronised, "+
		"which is right only for a grandmaster, or for a lab on one machine").
		remedy("on a follower, %s; if ptp4l already runs, pass its file with --ptp4l", syncRemedy)
}

// finding judges ptp4l's own clock. The limit is half of clock_skew, because two hosts may err in
// opposite directions, or 0 without a plan.
func (s ptpStatus) finding(limit time.Duration) Finding {
	switch {
	case s.isGrandmaster():
		return finding("clock", OK, "this host is the PTP grandmaster, so its clock needs no synchronising; "+
			"the doctors of the other hosts check that they follow it")
	case s.state == "FAULTY":
		return finding("clock", Warning, "ptp4l is FAULTY on %s, so it neither leads nor follows", s.iface).
			remedy("see its log; the usual causes are a link that is down, and timestamps that the NIC does not give")
	case s.state != "SLAVE":
		return finding("clock", Warning, "ptp4l is %s on %s, so it does not steer the clock yet", s.state, s.iface).
			remedy("if that lasts, check that the grandmaster runs, and that %s reaches it in the same domain", s.iface)
	case !s.measured:
		return finding("clock", Warning, "ptp4l has no current measurement of its grandmaster").
			remedy("if that lasts, check that the grandmaster runs")
	case limit > 0 && s.offset.Abs() > limit:
		return finding("clock", Warning, "ptp4l is %v from its grandmaster, which is over half of clock_skew (%s)",
			s.offset.Abs(), units.Duration(limit)).
			remedy("wait while it closes the gap; if it does not, use hardware timestamps, or raise clock_skew")
	}
	return finding("clock", OK, "ptp4l follows its grandmaster, and last measured an offset of %v", s.offset)
}

// hardwareFinding judges how far CLOCK_TAI is from the NIC's clock, which is the one that ptp4l serves
// or steers with hardware timestamps. At least apart is between the two.
func (s ptpStatus) hardwareFinding(apart, limit time.Duration) Finding {
	if limit == 0 {
		limit = time.Millisecond // phc2sys does far better
	}
	if apart <= limit {
		return finding("clock", OK, "CLOCK_TAI agrees with the hardware clock of %s", s.iface)
	}
	flags := "-a -r"
	if s.isGrandmaster() {
		flags = "-a -r -r"
	}
	return finding("clock", Warning, "CLOCK_TAI is %v from the hardware clock of %s, which is the one that PTP uses",
		apart, s.iface).
		remedy("check the TAI offset, and that 'phc2sys %s' runs, as xtplan-phc2sys.service does", flags)
}
