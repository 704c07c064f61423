package doctor

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// port is this host's end of one cable, with everything that the doctor has observed on it.
type port struct {
	End
	nic
	role        role
	owner       string // the name of the loaded switch that uses the interface
	ownerKnown  bool   // false without root, which is needed to find loaded switches
	hiddenByXDP bool   // an XDP program gets the frames first, and no tap copies them to the doctor

	listened        bool
	neighbour       *hello          // the last hello received
	unechoed        int             // how many consecutive hellos of the neighbour did not echo this port's id
	clockDifference time.Duration   // the smallest difference seen between the neighbour's clock and this host's
	ids             map[uint16]bool // the VL ids received
	// The frames that did and did not match a rule of a running switch, while the doctor listened.
	matched, unmatched uint64
}

func (p *port) String() string { return fmt.Sprintf("%s (%s) of %s", p.portLabel(), p.iface, p.Name) }

// cableChecker checks the ports of one switch or node against the plan.
type cableChecker struct {
	wiring
	ports []*port
	self  hello
	wait  time.Duration
}

func (c *cableChecker) findings() (all []Finding) {
	compared := map[string]bool{}
	for _, p := range c.ports {
		f, far := c.checkCable(p), c.far[p.End]
		f.Interface, f.Expected = p.iface, &far
		all = append(all, f)
		if h := p.neighbour; h != nil && !compared[h.From.Name] {
			compared[h.From.Name] = true
			all = append(all, c.compareNeighbour(p)...)
		}
	}
	return all
}

const tapRemedy = "to see the frames that XDP handles, run doctor as root while no capture runs on this switch"

func (c *cableChecker) checkCable(p *port) Finding {
	far, idsReceived := c.far[p.End], len(p.ids)
	maps.DeleteFunc(p.ids, func(vl uint16, _ bool) bool { return c.movable[vl] })
	switch {
	case !p.up:
		return finding("cable", Unknown, "%s is down, so its cable to %s is untested", p, far).
			remedy("ip link set %s up", p.iface)
	case !p.carrier:
		return finding("cable", Failure, "%s has no carrier: the cable to %s is dead", p, far).
			remedy("plug it in or replace it, and check that %s is powered and its interface is up", far.Name)
	case p.neighbour != nil:
		return c.checkByHello(p)
	case len(p.ids) > 0:
		return c.checkByIDs(p)
	case p.matched > 0 && p.unmatched > 0:
		return finding("cable", Warning,
			"%s should lead to %s, and only some of the frames that it receives have a rule there", p, far).
			remedy("the cause may be a wrong cable, another plan or a babbling node; %s", tapRemedy)
	case p.matched > 0:
		return finding("cable", OK, "%s received %d frames with ids that %s sends", p, p.matched, far)
	case p.unmatched > 0 && len(c.movable) > 0 && !far.isSwitchPort():
		return finding("cable", Warning,
			"%s should lead to %s, and none of the frames that it receives has a rule there", p, far).
			remedy("that is right if 'xtplan request ... log' shows %s as quarantined; "+
				"otherwise the cable is in a wrong port", far.Name)
	case p.unmatched > 0:
		return finding("cable", Failure,
			"%s should lead to %s, and none of the frames that it receives has a rule there", p, far).
			remedy("the cable is in a wrong port, or the far end has another plan; %s", tapRemedy)
	case idsReceived > 0:
		return finding("cable", Unknown,
			"%s receives only ids whose routes a vote can change; it should lead to %s", p, far).
			remedy("run doctor on %s at the same time", far.Name)
	case !p.listened:
		return finding("cable", Unknown, "%s has a carrier; whether it leads to %s is untested", p, far).
			remedy("run doctor as root, with a --wait above 0")
	case p.hiddenByXDP:
		return finding("cable", Unknown,
			"%s has a carrier, but no planned frame came from %s, and XDP hides hellos", p, far).
			remedy(tapRemedy)
	}
	return finding("cable", Unknown, "%s has a carrier, but no doctor answered within %s; it should lead to %s",
		p, units.Duration(c.wait), far).
		remedy("run doctor on %s at the same time, or leave this one listening with a longer --wait", far.Name)
}

// oneWayHellos is how many hellos without an echo show that this port's hellos do not arrive.
// The first few may have been sent before this port's first hello arrived.
const oneWayHellos = 8

func (c *cableChecker) checkByHello(p *port) (f Finding) {
	h, far := p.neighbour, c.far[p.End]
	switch {
	case h.From != far:
		f = finding("cable", Failure, "%s should lead to %s, and leads to %s (%s on %s)",
			p, far, h.From, h.Interface, h.Host).
			remedy("%s", c.rewiringRemedy(p, h.From))
		if h.Plan != c.self.Plan {
			f.Remedy = "give both hosts the same plan first, as plans may number ports differently; " +
				"if the problem remains, " + f.Remedy
		}
	case p.unechoed >= oneWayHellos && !h.Deaf:
		f = finding("cable", Failure, "%s receives from %s, but its own frames do not arrive there", p, far).
			remedy("replace the cable, and look for a filter on %s here or on %s at %s", p.iface, h.Interface, h.Host)
	default:
		f = finding("cable", OK, "%s leads to %s", p, far)
	}
	f.Found = &h.From
	return f
}

// checkByIDs checks a cable by the VL ids in a run's traffic. Several ports may send the same ids.
func (c *cableChecker) checkByIDs(p *port) Finding {
	far := c.far[p.End]
	ids := slices.Sorted(maps.Keys(p.ids))
	senders := c.senders(ids)
	if slices.Contains(senders, far) {
		return finding("cable", OK, "%s receives only ids that %s sends", p, far)
	}
	unexpected := slices.DeleteFunc(slices.Clone(ids), func(vl uint16) bool { return c.sends[far][vl] })
	f := finding("cable", Failure, "%s should lead to %s, and receives vl %d, which that never sends",
		p, far, unexpected[0])
	// The most likely mistake is a swap between two of this host's own ports.
	own := slices.DeleteFunc(slices.Clone(senders), func(e End) bool { return c.plannedFor(e) == nil })
	if len(own) == 1 {
		senders = own
	}
	if len(senders) != 1 {
		return f.remedy("run doctor on %s at the same time, to identify the far end; "+
			"or that end has another plan, or is babbling", far.Name)
	}
	f.Message += fmt.Sprintf("; the ids fit %s", senders[0])
	return f.remedy("%s", c.rewiringRemedy(p, senders[0]))
}

// plannedFor returns the port of this host that should lead to an end, or nil.
func (c *cableChecker) plannedFor(far End) *port {
	if i := slices.IndexFunc(c.ports, func(p *port) bool { return c.far[p.End] == far }); i >= 0 {
		return c.ports[i]
	}
	return nil
}

// rewiringRemedy says how to fix a port whose cable leads to the wrong end, found.
func (c *cableChecker) rewiringRemedy(p *port, found End) string {
	far := c.far[p.End]
	if other := c.plannedFor(found); other != nil {
		return fmt.Sprintf("swap the cables in %s and %s on this host, or those two in %s",
			p.iface, other.iface, p.flag())
	}
	if found.Name == far.Name {
		return fmt.Sprintf("at %s, swap the cables in %s and %s", far.Name, found.portLabel(), far.portLabel())
	}
	if plannedPeer, planned := c.far[found]; planned {
		return fmt.Sprintf("swap the far end with the cable in %s; the plan joins %s to %s", far, found, plannedPeer)
	}
	return fmt.Sprintf("move the far end to %s", far)
}

// maxClockDifference is well above any stall between reading a clock and sending a hello.
const maxClockDifference = 2 * time.Second

// compareNeighbour compares a neighbour's plan and clock with this host's.
func (c *cableChecker) compareNeighbour(p *port) (all []Finding) {
	h := p.neighbour
	who := fmt.Sprintf("%s, on %s,", h.From.Name, h.Host)
	if h.Plan != c.self.Plan {
		all = append(all,
			finding("plan", Failure, "%s has a different plan: %s there, %s here", who, h.Plan, c.self.Plan).
				remedy("copy one plan file to every host"))
	}
	switch {
	case h.Offset != c.self.Offset:
		all = append(all, finding("clock", Failure, "%s has a TAI offset of %v, and this host one of %v",
			who, h.Offset, c.self.Offset).
			remedy("on every host, run '%s'", taiRemedy))
	case p.clockDifference > maxClockDifference:
		all = append(all,
			finding("clock", Failure, "%s has a clock %v away from this host's",
				who, p.clockDifference.Round(time.Second)).
				remedy("on every host, %s", syncRemedy))
	}
	return all
}
