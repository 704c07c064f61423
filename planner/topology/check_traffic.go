package topology

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/units"
)

const (
	atTasks path = "/tasks"
	atFlows path = "/flows"
)

func (c *checker) checkTraffic() {
	c.checkAtMost(atTasks, "tasks", len(c.Tasks), maxTasks)
	c.checkAtMost(atFlows, "flows", len(c.Flows), maxVL)
	tasks := newNameSet("task")
	flows := newNameSet("flow")
	ids := map[uint16]string{}
	c.hasChains = slices.ContainsFunc(c.Tasks, func(t Task) bool { return t.After != "" })
	for i := range c.Tasks {
		at, task := atTasks.index(i), &c.Tasks[i]
		c.declare(at.key("name"), tasks, task.Name, "")
		c.checkTask(at, task)
		c.checkEarly(at, task)
		c.checkRoles(at, task)
		c.checkCounts(at, task)
	}
	if c.hasChains {
		c.checkChains(tasks)
	}
	for i := range c.Flows {
		at, flow := atFlows.index(i), &c.Flows[i]
		c.declare(at.key("name"), flows, flow.Name, "")
		c.checkFlow(at, flow)
		if other, taken := ids[flow.VL]; taken && flow.VL != 0 {
			c.fail(at.key("vl"), "flow %q already has vl %d; give each flow its own", other, flow.VL)
		}
		ids[flow.VL] = flow.Name
	}
}

func (c *checker) checkTask(at path, t *Task) {
	if t.App != "" {
		c.checkName(at.key("app"), "app", t.App, "", "")
	}
	if !slices.Contains(protocolChoices(), t.Protocol) {
		c.fail(at.key("protocol"), "no protocol is named %q%s",
			t.Protocol, suggest.Hint(string(t.Protocol), protocolChoices()))
	}
	if b := t.IGOR.Broadcast; b != "" && b != OM && b != SM {
		c.fail(at.key("igor"), "IGOR broadcasts by om or sm, not by %q", b)
	}
	if c.checkDuration(at.key("period"), t.Period, minPeriod, maxPeriod) &&
		c.checkDuration(at.key("deadline"), t.Deadline, time.Nanosecond, maxPeriod) && t.Deadline > t.Period {
		c.fail(at.key("deadline"), "task %q has a deadline of %s, after its period of %s; "+
			"a cycle must end before the next starts", t.Name, units.Duration(t.Deadline), units.Duration(t.Period))
	}
	c.checkNumber(at.key("rounds"), cmp.Or(t.Rounds, 1), 1, maxRounds)
	c.checkNumber(at.key("copies"), cmp.Or(t.Copies, 1), 1, maxCopies)
	c.checkNumber(at.key("repeats"), cmp.Or(t.Repeats, 1), 1, maxRepeats)
	c.checkDuration(at.key("wcet"), t.WCET, 0, maxPeriod)
	c.checkNumber(at.key("sensor_bytes"), t.SensorBytes, 1, maxMessageBytes)
	c.checkNumber(at.key("output_bytes"), t.OutputBytes, 1, maxMessageBytes)
	c.checkNumber(at.key("state_bytes"), t.StateBytes, 0, maxStateBytes)
	if t.Priority != "" {
		checkOneOf(c, at.key("priority"), t.Priority, priorities)
	}
}

func (c *checker) checkRoles(at path, t *Task) {
	replicas := map[string]bool{}
	c.checkDistinct(at.key("sensors"), c.nodes, t.Sensors, map[string]bool{}, "among the sensors")
	c.checkDistinct(at.key("replicas"), c.nodes, t.Replicas, replicas, "among the replicas and spares")
	c.checkDistinct(at.key("spares"), c.nodes, t.Spares, replicas, "among the replicas and spares")
	c.checkDistinct(at.key("actuators"), c.nodes, t.Actuators, map[string]bool{}, "among the actuators")
	c.checkAtMost(at.key("replicas"), "replicas and spares", len(t.Replicas)+len(t.Spares), maxReplicas)

	c.checkOnEveryPlane(at.key("replicas"), "a replica", t.Replicas)
	c.checkOnEveryPlane(at.key("spares"), "a spare replica", t.Spares)
}

func (c *checker) checkFlow(at path, f *Flow) {
	c.checkDeclared(at.key("from"), c.nodes, f.From)
	c.checkDistinct(at.key("to"), c.nodes, f.To, map[string]bool{}, "among the destinations")
	if len(f.To) == 0 {
		c.fail(at.key("to"), "flow %q goes to no node; list at least one", f.Name)
	}
	if i := slices.Index(f.To, f.From); i >= 0 && f.From != "" {
		c.fail(at.key("to").index(i), "flow %q goes to its own source, %q; remove that destination", f.Name, f.From)
	}
	c.checkDuration(at.key("bag"), f.BAG, minPeriod, maxPeriod)
	c.checkNumber(at.key("max_frame"), f.MaxFrame, minFrameBytes, maxFrameBytes)
	c.checkDuration(at.key("jitter"), f.Jitter, 0, maxPeriod)
	c.checkDuration(at.key("deadline"), f.Deadline, 0, maxPeriod)
	checkOneOf(c, at.key("priority"), f.Priority, priorities)
	c.checkPaths(at.key("paths"), f, c.checkFlowPlanes(at, f))
}

func (c *checker) checkPaths(at path, f *Flow, planes PlaneSet) {
	if f.Paths != nil && len(f.Paths) != len(f.To) {
		c.fail(at, "flow %q has %s for %s", f.Name, plural(len(f.Paths), "path"), plural(len(f.To), "destination"))
		return
	}
	before := map[string]string{}
	for i, positions := range f.Paths {
		if len(positions) == 0 || !c.checkPathOnPlanes(at.index(i), positions, f.From, f.To[i], planes) {
			continue
		}
		for j := 1; j < len(positions); j++ {
			here, from := positions[j], positions[j-1]
			if other, ok := before[here]; ok && other != from {
				c.fail(at.index(i).index(j), "flow %q reaches %q from both %q and %q, "+
					"so its frames would arrive twice; paths that part must not meet again", f.Name, here, other, from)
				break
			}
			before[here] = from
		}
	}
}

// checkPathOnPlanes checks a path on each of the flow's planes that its destination is on.
func (c *checker) checkPathOnPlanes(at path, positions []string, from, to string, planes PlaneSet) bool {
	for plane := range maxPlanes {
		if (planes & c.planesOf(to)).Has(plane) && !c.checkPath(at, positions, from, to, plane) {
			return false
		}
	}
	return true
}

// checkPath reports whether the positions lead from one node to the other. It records only
// the first mistake, because later ones usually follow from it.
func (c *checker) checkPath(at path, positions []string, from, to string, plane int) bool {
	seen := map[string]bool{}
	first, last := c.positionOf(from, plane), c.positionOf(to, plane)
	for i, name := range positions {
		switch at := at.index(i); {
		case !c.checkDeclared(at, c.positions, name):
		case seen[name]:
			c.fail(at, "the path to %q passes %q twice; remove the loop", to, name)
		case i == 0 && name != cmp.Or(first, name):
			c.fail(at, "the path to %q starts at %q, but %q is at %q%s; start there",
				to, name, from, first, c.onPlane(plane))
		case i > 0 && !c.linked[[2]string{positions[i-1], name}].Has(plane):
			c.fail(at, "no link joins %q and %q%s; list every switch on the way to %q",
				positions[i-1], name, c.onPlane(plane), to)
		case i == len(positions)-1 && name != cmp.Or(last, name):
			c.fail(at, "the path to %q ends at %q, but that node is at %q%s; end there",
				to, name, last, c.onPlane(plane))
		default:
			seen[name] = true
			continue
		}
		return false
	}
	return true
}
