package ports

import (
	"math/big"
	"slices"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/sys/nic"
)

// whyNotFaster is the reason why the proof needs the planned speed, and not only at least that.
const whyNotFaster = "bursts reach the next port sooner than the proved delays and backlogs allow for"

func checkSpeed(s State, w Want) []Finding {
	if !w.planned() {
		return nil
	}
	planned := units.Rate(w.Rate)
	if s.isVeth() {
		return []Finding{finding("link", Unknown, "%s is a veth, which has no line rate of %s, so %s",
			s.Name, planned, whyNotFaster).remedy("use a real cable where the bounds must hold")}
	}
	var link nic.Link
	if s.Link != nil {
		link = *s.Link
	}
	modes, helps := modesToAdvertise(link, w.Rate)
	var f Finding
	switch {
	case !s.Carrier && !helps:
		return nil // The doctor reports the missing carrier.
	case !s.Carrier:
		f = finding("link", Warning, "%s may negotiate another speed than the planned %s", s.Name, planned)
	case link.Speed == 0:
		f = finding("link", Unknown, "%s does not report its speed, and the plan assumes %s", s.label(), planned).
			remedy("use a NIC that does where the bounds must hold")
	case link.Speed < w.Rate:
		f = finding("link", Failure, "%s runs at %s, and the plan assumes %s", s.Name, units.Rate(link.Speed), planned).
			remedy("replace the cable or the NIC, or lower the topology's rate and route again")
	case link.Speed > w.Rate:
		speed := units.Rate(link.Speed)
		f = finding("link", Warning, "%s runs at %s, and the plan assumes %s, so %s",
			s.Name, speed, planned, whyNotFaster).
			remedy("give this cable a rate of %s in the topology, and route again", speed)
	default:
		return nil
	}
	if helps {
		f = f.remedy("ethtool -s %s advertise %#x", s.Name, maskOf(modes)).
			correctedBy("the advertised speed to "+planned, func() error { return nic.Advertise(s.Name, modes) })
	}
	return []Finding{f}
}

// modesToAdvertise returns the modes of a rate, and whether advertising only those may bring the link
// to it. That does not help if the speed is forced, or if the far end is known to lack them.
func modesToAdvertise(link nic.Link, rate int64) (modes []nic.Mode, helps bool) {
	modes = nic.ModesAt(rate, link.Supported)
	// A far end with one mode is taken to be limited by an earlier plan, and to change too.
	partnerLacks := len(link.Partner) > 1 && len(nic.ModesAt(rate, link.Partner)) == 0
	return modes, link.Negotiated && len(modes) > 0 && !partnerLacks && !slices.Equal(modes, link.Advertised)
}

func maskOf(modes []nic.Mode) *big.Int {
	mask := new(big.Int)
	for _, m := range modes {
		mask.SetBit(mask, int(m), 1)
	}
	return mask
}

func checkPause(s State, _ Want) []Finding {
	const effect = "a congested or faulty neighbour can stop the port for any time"
	switch {
	case s.isVeth(): // Nothing can pause it.
		return nil
	case s.Pause == nil:
		return []Finding{finding("pause", Unknown, "%s does not report whether it obeys PAUSE frames", s.label()).
			remedy("turn flow control off at the far end, or in the hypervisor's NIC")}
	}
	pause := *s.Pause
	follows := s.driver().pauseFollowsLink
	var f Finding
	switch {
	case pause.Receive || pause.Transmit:
		f = finding("pause", Warning, "%s has flow control on, with which %s", s.Name, effect)
	case pause.Negotiated && !follows:
		f = finding("pause", Warning, "%s may negotiate flow control, with which %s", s.Name, effect)
	default:
		return nil
	}
	switch {
	case follows:
		f = f.remedy("ethtool -A %s rx off tx off", s.Name)
	case s.driver().keepsOfferingPause:
		f = f.remedy("ethtool -A %s autoneg off rx off tx off && ethtool -r %[1]s", s.Name)
	default:
		f = f.remedy("ethtool -A %s autoneg off rx off tx off", s.Name)
	}
	return []Finding{f.correctedBy("flow control off", func() error { return disablePause(s) })}
}

func disablePause(s State) error {
	d := s.driver()
	err := nic.DisablePause(s.Name, d.pauseFollowsLink && s.Pause.Negotiated)
	switch {
	case err == nil && d.keepsOfferingPause:
		return nic.Renegotiate(s.Name)
	case err != nil && s.Pause.Negotiated && (s.Pause.Receive || s.Pause.Transmit):
		return nic.DisablePause(s.Name, true) // Other drivers too may tie its negotiation to the link's.
	}
	return err
}
