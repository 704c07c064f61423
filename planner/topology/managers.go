package topology

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// Managers describes the nodes that vote on changes to the tables of a running network.
// If there are managers, every switch has a guard that counts their votes.
type Managers struct {
	Nodes      []string // 2f+1
	Requesters []string // a request takes effect once f+1 of these nodes make it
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
	// maxRequesters lets the managers' log store a set of requesters in one 64-bit word.
	maxRequesters = 64
	// maxManagedSwitches counts the switches of all planes. Each reports to every manager in every period.
	maxManagedSwitches = 256
	// maxGuardedOutput is the payload of one frame, in bytes.
	maxGuardedOutput = 1451
)

func readManagers(f field) *Managers {
	o := f.object("nodes", "requesters", "voter", "period", "headroom", "guarded")
	if f.Value == nil {
		return nil
	}
	return &Managers{
		Nodes:      o.required("nodes", "[mgr1, mgr2, mgr3]").names(),
		Requesters: o.required("requesters", "[ops1, ops2, ops3]").names(),
		Voter: parseScalar(o.get("voter"), NBuffer, "n-buffer or single-buffer", func(text string) (Voter, error) {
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
	return orderedObject{
		{"nodes", namesJSON(m.Nodes)}, {"requesters", namesJSON(m.Requesters)}, {"voter", m.Voter},
		{"period", units.Duration(m.Period)}, {"headroom", units.Duration(m.Headroom)},
		{"guarded", optional(m.Guarded, len(m.Guarded) > 0)},
	}
}

func (m *Managers) clone() *Managers {
	if m == nil {
		return nil
	}
	c := *m
	c.Nodes = slices.Clone(c.Nodes)
	c.Requesters = slices.Clone(c.Requesters)
	c.Guarded = slices.Clone(c.Guarded)
	return &c
}

func (c *checker) checkManagers() {
	m, f := c.Managers, c.Tolerate.Nodes
	if m == nil {
		return
	}
	c.checkDistinct(atManagers.key("nodes"), c.nodes, m.Nodes, map[string]bool{}, "among the managers")
	c.checkDistinct(atManagers.key("requesters"), c.nodes, m.Requesters, map[string]bool{}, "among the requesters")
	c.checkDistinct(atManagers.key("guarded"), c.nodes, m.Guarded, map[string]bool{}, "among the guarded actuators")
	c.checkOnEveryPlane(atManagers.key("nodes"), "a manager", m.Nodes)
	c.checkOnEveryPlane(atManagers.key("requesters"), "a requester", m.Requesters)
	c.checkOnEveryPlane(atManagers.key("guarded"), "a guarded actuator", m.Guarded)
	checkOneOf(c, atManagers.key("voter"), m.Voter, voters)
	c.checkDuration(atManagers.key("period"), m.Period, time.Millisecond, time.Minute)
	c.checkDuration(atManagers.key("headroom"), m.Headroom, 0, maxDelay)
	c.checkAtMost(atManagers.key("requesters"), "requesters", len(m.Requesters), maxRequesters)
	c.checkAtMost(atManagers, "switches to manage on all planes", len(c.Network.Switches)*c.Network.Planes,
		maxManagedSwitches)
	switch {
	case 2*f+1 > maxManagers:
		c.fail(atManagers, "managers tolerate at most %s; lower tolerate.nodes", plural(maxManagers/2, "faulty node"))
	case len(m.Nodes) != 2*f+1:
		c.fail(atManagers.key("nodes"), "this lists %s; tolerating %s takes exactly %d",
			plural(len(m.Nodes), "manager"), plural(f, "faulty node"), 2*f+1)
	case len(m.Requesters) < f+1:
		c.fail(atManagers.key("requesters"),
			"this lists %s, and a request takes %d; list %d, so that a faulty one cannot block it",
			plural(len(m.Requesters), "requester"), f+1, 2*f+1)
	}
	if len(c.Tasks) == 0 {
		c.fail(atManagers, "there is no task, so managers have nothing to change; add one, or remove them")
	}
	if len(c.Network.Passive) > 0 {
		c.fail(atManagers, "a passive position has no host to run a guard; remove network.passive, or the managers")
	}
	for i, name := range m.Guarded {
		c.checkGuarded(atManagers.key("guarded").index(i), name)
	}
}

func (c *checker) checkGuarded(at path, name string) {
	isActuator := false
	for _, t := range c.Tasks {
		if !slices.Contains(t.Actuators, name) {
			continue
		}
		isActuator = true
		if t.OutputBytes > maxGuardedOutput || t.Copies > 1 || t.Hash {
			c.fail(at, "a guard votes on one plain frame, "+
				"so task %q needs output_bytes of at most %d, and no copies or hash", t.Name, maxGuardedOutput)
		}
	}
	if !isActuator && c.nodes.has(name) {
		c.fail(at, "%q is no task's actuator; remove it from guarded", name)
	}
}
