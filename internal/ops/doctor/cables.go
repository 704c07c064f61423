package doctor

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// port is one of this host's ends of a cable, and all that was learnt of it.
type port struct {
	End
	nic
	role       role
	owner      string // the loaded switch that has it
	ownerKnown bool   // only root can tell
	deaf       bool   // XDP takes its frames, and no tap shows them

	listened  bool
	neighbour *hello
	unheard   int           // the neighbour's hellos in a row that did not echo ours
	apart     time.Duration // the least difference seen between its clock and ours
	ids       map[uint16]bool
	// From a running switch's counters, while the doctor listened.
	matched, strays uint64
}

func (p *port) String() string { return fmt.Sprintf("%s (%s) of %s", p.socket(), p.iface, p.Name) }

// cables judges the ports of one switch or node against the plan.
type cables struct {
	wiring
	ports []*port
	self  hello
	wait  time.Duration
}

func (c *cables) findings() (all []Finding) {
	told := map[string]bool{}
	for _, p := range c.ports {
		f, far := c.judge(p), c.far[p.End]
		f.Interface, f.Expected = p.iface, &far
		all = append(all, f)
		if h := p.neighbour; h != nil && !told[h.From.Name] {
			told[h.From.Name] = true
			all = append(all, c.compare(p)...)
		}
	}
	return all
}

const freeTheTap = "to see through XDP, run doctor as root, while no capture runs on this switch"

func (c *cables) judge(p *port) Finding {
	far, heard := c.far[p.End], len(p.ids)
	maps.DeleteFunc(p.ids, func(vl uint16, _ bool) bool { return c.movable[vl] })
	switch {
	case !p.up:
		return finding("cable", Unknown, "%s is down, so its cable to %s is untested", p, far).remedy(
			"ip link set %s up", p.iface)
	case !p.carrier:
		return finding("cable", Failure, "%s has no carrier: the cable to %s is dead", p, far).
			remedy("plug it in or replace it, and see that %s is powered and its interface is up", far.Name)
	case p.neighbour != nil:
		return c.byHello(p)
	case len(p.ids) > 0:
		return c.byIDs(p)
	case p.matched > 0 && p.strays > 0:
		return finding("cable", Warning,
			"%s should lead to %s, and only some of the frames that it takes in have a rule there", p, far).
			remedy("a wrong cable, another plan or a babbler does that; %s", freeTheTap)
	case p.matched > 0:
		return finding("cable", OK, "%s took in %d frames with ids that %s sends", p, p.matched, far)
	case p.strays > 0 && len(c.movable) > 0 && !far.numbered():
		return finding("cable", Warning,
			"%s should lead to %s, and none of the frames that it takes in has a rule there", p, far).
			remedy("that is right if 'xtplan request ... log' shows %s as quarantined; "+
				"otherwise the cable is in a wrong port", far.Name)
	case p.strays > 0:
		return finding("cable", Failure,
			"%s should lead to %s, and none of the frames that it takes in has a rule there", p, far).
			remedy("the cable is in a wrong port, or the far end has another plan; %s", freeTheTap)
	case heard > 0:
		return finding("cable", Unknown, "%s takes in only ids whose routes a vote can change; it should lead to %s",
			p, far).
			remedy("run doctor on %s at the same time", far.Name)
	case !p.listened:
		return finding("cable", Unknown, "%s has a carrier; whether it leads to %s is untested", p, far).
			remedy("run doctor as root, with a --wait above 0")
	case p.deaf:
		return finding("cable", Unknown, "%s has a carrier, but no planned frame came from %s, and XDP hides hellos",
			p, far).
			remedy(freeTheTap)
	}
	return finding("cable", Unknown, "%s has a carrier, but no doctor answered within %s; it should lead to %s",
		p, units.Duration(c.wait), far).
		remedy("run doctor on %s at the same time, or leave this one listening with a longer --wait", far.Name)
}

// oneWay is how many unanswered hellos show that ours do not arrive. The first
// few may have crossed ours on the cable.
const oneWay = 8

func (c *cables) byHello(p *port) (f Finding) {
	h, far := p.neighbour, c.far[p.End]
	switch {
	case h.From != far:
		f = finding("cable", Failure, "%s should lead to %s, and leads to %s (%s on %s)",
			p, far, h.From, h.Interface, h.Host).
			remedy("%s", c.rewire(p, h.From))
		if h.Plan != c.self.Plan {
			f.Remedy = "give both hosts one plan first, as plans may number ports differently; if it is still so, " +
				f.Remedy
		}
	case p.unheard >= oneWay && !h.Deaf:
		f = finding("cable", Failure, "%s hears %s, but is not heard there", p, far).
			remedy("replace the cable, and look for a filter on %s here or on %s at %s", p.iface, h.Interface, h.Host)
	default:
		f = finding("cable", OK, "%s leads to %s", p, far)
	}
	f.Found = &h.From
	return f
}

// byIDs judges a port by the traffic of a run. Several ends may send the same ids.
func (c *cables) byIDs(p *port) Finding {
	far := c.far[p.End]
	ids := slices.Sorted(maps.Keys(p.ids))
	senders := c.senders(ids)
	if slices.Contains(senders, far) {
		return finding("cable", OK, "%s takes in only ids that %s sends", p, far)
	}
	alien := slices.DeleteFunc(slices.Clone(ids), func(vl uint16) bool { return c.sends[far][vl] })
	f := finding("cable", Failure, "%s should lead to %s, and takes in vl %d, which that never sends", p, far, alien[0])
	// A slip between two of this host's own ports is the likeliest.
	own := slices.DeleteFunc(slices.Clone(senders), func(e End) bool { return c.plannedFor(e) == nil })
	if len(own) == 1 {
		senders = own
	}
	if len(senders) != 1 {
		return f.remedy("run doctor on %s at the same time, to name the far end; or it has another plan, or babbles",
			far.Name)
	}
	f.Message += fmt.Sprintf("; the ids fit %s", senders[0])
	return f.remedy("%s", c.rewire(p, senders[0]))
}

// plannedFor gives the port of this host that should lead to an end, or nil.
func (c *cables) plannedFor(far End) *port {
	if i := slices.IndexFunc(c.ports, func(p *port) bool { return c.far[p.End] == far }); i >= 0 {
		return c.ports[i]
	}
	return nil
}

// rewire says what to do about a port that leads to found.
func (c *cables) rewire(p *port, found End) string {
	far := c.far[p.End]
	if other := c.plannedFor(found); other != nil {
		return fmt.Sprintf("swap the cables in %s and %s on this host, or those two in %s",
			p.iface, other.iface, p.flag())
	}
	if found.Name == far.Name {
		return fmt.Sprintf("at %s, swap the cables in %s and %s", far.Name, found.socket(), far.socket())
	}
	if rightful, planned := c.far[found]; planned {
		return fmt.Sprintf("swap the far end with the cable in %s; the plan joins %s to %s", far, found, rightful)
	}
	return fmt.Sprintf("move the far end to %s", far)
}

// farApart is well above any stall between reading a clock and sending.
const farApart = 2 * time.Second

// compare sets a neighbour's plan and clock beside this host's.
func (c *cables) compare(p *port) (all []Finding) {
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
			remedy("on every host, %s", setTAI))
	case p.apart > farApart:
		all = append(all,
			finding("clock", Failure, "%s has a clock %v away from this host's", who, p.apart.Round(time.Second)).
				remedy("on every host, %s", synchronise))
	}
	return all
}
