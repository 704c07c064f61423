package topology

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// Managers are the nodes by whose vote a running network changes its tables.
// With them, every switch has a guard that counts the votes.
type Managers struct {
	Nodes      []string // 2f+1
	Requesters []string // a request counts once f+1 of these make it
	Voter      Voter
	Period     time.Duration
	// Headroom widens every window of every task. A later plan keeps the timeline,
	// so its routes may be slower by only this much.
	Headroom time.Duration
	// Guarded are actuators that cannot vote. The guards of their switches vote for them.
	Guarded []string
}

// Voter is how a guard counts votes.
type Voter string

// The voters.
const (
	NBuffer      Voter = "n-buffer"      // every manager proposes a table
	SingleBuffer Voter = "single-buffer" // a leader proposes, and the others agree or not
)

var voters = []Voter{NBuffer, SingleBuffer}

const (
	atManagers path = "/managers"

	maxManagers = 7 // a guard's report on all their votes is one frame
	// maxRequesters gives each a bit of a word in the log.
	maxRequesters = 64
	// maxManaged is of switches on all planes, each of which reports to each manager in every period.
	maxManaged = 256
	// maxGuardedOutput is what one frame holds.
	maxGuardedOutput = 1451
)

func readManagers(f field) *Managers {
	o := f.object("nodes", "requesters", "voter", "period", "headroom", "guarded")
	if f.Value == nil {
		return nil
	}
	return &Managers{
		Nodes:      o.need("nodes", "[mgr1, mgr2, mgr3]").names(),
		Requesters: o.need("requesters", "[ops1, ops2, ops3]").names(),
		Voter: parsed(o.get("voter"), NBuffer, "n-buffer or single-buffer", func(text string) (Voter, error) {
			return oneOf("voter", text, voters)
		}),
		Period:   o.get("period").duration(50 * time.Millisecond),
		Headroom: o.get("headroom").duration(0),
		Guarded:  o.get("guarded").names(),
	}
}

func managersJSON(m *Managers) any {
	if m == nil {
		return nil
	}
	return ordered{
		{"nodes", namesJSON(m.Nodes)}, {"requesters", namesJSON(m.Requesters)}, {"voter", m.Voter},
		{"period", units.Duration(m.Period)}, {"headroom", units.Duration(m.Headroom)}, {
			"guarded", extra(m.Guarded, len(m.Guarded) > 0),
		},
	}
}

func (m *Managers) clone() *Managers {
	if m == nil {
		return nil
	}
	c := *m
	c.Nodes, c.Requesters, c.Guarded = slices.Clone(c.Nodes), slices.Clone(c.Requesters), slices.Clone(c.Guarded)
	return &c
}

func (c *checker) managers() {
	m, f := c.Managers, c.Tolerate.Nodes
	if m == nil {
		return
	}
	c.distinct(atManagers.key("nodes"), c.nodes, m.Nodes, map[string]bool{}, "among the managers")
	c.distinct(atManagers.key("requesters"), c.nodes, m.Requesters, map[string]bool{}, "among the requesters")
	c.distinct(atManagers.key("guarded"), c.nodes, m.Guarded, map[string]bool{}, "among the guarded actuators")
	among(c, atManagers.key("voter"), m.Voter, voters)
	c.duration(atManagers.key("period"), m.Period, time.Millisecond, time.Minute)
	c.duration(atManagers.key("headroom"), m.Headroom, 0, maxDelay)
	c.atMost(atManagers.key("requesters"), "requesters", len(m.Requesters), maxRequesters)
	c.atMost(atManagers, "switches to manage on all planes", len(c.Network.Switches)*c.Network.Planes, maxManaged)
	switch {
	case 2*f+1 > maxManagers:
		c.fail(atManagers, "managers tolerate at most %s; lower tolerate.nodes", count(maxManagers/2, "faulty node"))
	case len(m.Nodes) != 2*f+1:
		c.fail(atManagers.key("nodes"), "this lists %s; tolerating %s takes exactly %d",
			count(len(m.Nodes), "manager"), count(f, "faulty node"), 2*f+1)
	case len(m.Requesters) < f+1:
		c.fail(atManagers.key("requesters"),
			"this lists %s, and a request takes %d; list %d, so that a faulty one cannot block it",
			count(len(m.Requesters), "requester"), f+1, 2*f+1)
	}
	if len(c.Tasks) == 0 {
		c.fail(atManagers, "there is no task, so managers have nothing to change; add one, or remove them")
	}
	if len(c.Network.Passive) > 0 {
		c.fail(atManagers, "a passive position has no host to run a guard; remove network.passive, or the managers")
	}
	for i, name := range m.Guarded {
		c.guarded(atManagers.key("guarded").index(i), name)
	}
}

func (c *checker) guarded(at path, name string) {
	acts := false
	for _, t := range c.Tasks {
		if !slices.Contains(t.Actuators, name) {
			continue
		}
		if acts = true; t.OutputBytes > maxGuardedOutput || t.Copies > 1 || t.Hash {
			c.fail(at, "a guard votes on one plain frame, so task %q needs output_bytes of at most %d, and no "+
				"copies or hash", t.Name, maxGuardedOutput)
		}
	}
	if !acts && c.nodes.has(name) {
		c.fail(at, "%q is no task's actuator; remove it from guarded", name)
	}
}
