package checker

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// maxFlowReasons limits how many failing flows the reasons name. The report's rows show them all.
const maxFlowReasons = 5

// checkFlows adds the flows' results to the report. Only a simulation judges them: elsewhere the measured
// latency includes the hosts' own stalls and the offset between their clocks.
func (c *Checker) checkFlows(r *Report) {
	r.Flows = []Flow{}
	if len(c.run.Flows) == 0 {
		if c.topo != nil && len(c.topo.Flows) > 0 {
			r.noteUnchecked("flows: the run did not carry them")
		}
		return
	}
	var failures, faultyEnds, lossExcused, unfinished []string
	faultsExplainLoss := c.faultsExplainLoss()
	for i, flow := range c.run.Flows {
		deadline := c.deadlineOf(flow.Name)
		for j, to := range flow.To {
			row, finished := c.flows.result(i, &flow, j)
			row.Deadline = deadline
			r.Flows = append(r.Flows, row)
			name := flow.Name + " to " + to
			if c.faults.ever(flow.From) || c.faults.ever(to) || c.quarantines.during(flow.From, 0, record.Forever) {
				faultyEnds = append(faultyEnds, name)
				continue
			}
			if !finished && c.run.Cycles > 0 {
				unfinished = append(unfinished, name)
			}
			if row.Late() {
				failures = append(failures, name+": a frame took "+units.Duration(row.Max)+
					", and the deadline is "+units.Duration(deadline))
			}
			switch {
			case row.Lost == 0 || !finished:
			case faultsExplainLoss, c.faultsStrikeEveryPlane(flow.Name, to):
				lossExcused = append(lossExcused, name)
			default:
				failures = append(failures, name+": "+row.lossText())
			}
		}
	}
	if len(unfinished) > 0 {
		r.object(Incomplete, "flows: the records end before these do: %s", abbreviate(unfinished))
	} else if len(c.tasks) == 0 && len(c.flows) == 0 {
		r.object(Incomplete, "flows: the records hold none of their frames")
	}
	if !c.simulated() {
		r.noteUnchecked("flows: deadlines and losses, which only the simulator judges")
		return
	}
	reportFlowFailures(r, failures)
	if c.topo == nil {
		r.noteUnchecked("flows: deadlines, since the records hold no topology")
	}
	if len(faultyEnds) > 0 {
		r.noteUnchecked("flows: those with a faulty or quarantined end: %s", abbreviate(faultyEnds))
	}
	if len(lossExcused) > 0 {
		r.noteUnchecked("flows: losses that the network's faults can explain: %s", abbreviate(lossExcused))
	}
}

func reportFlowFailures(r *Report, failures []string) {
	for _, failure := range failures[:min(len(failures), maxFlowReasons)] {
		r.object(Fail, "flow %s", failure)
	}
	if more := len(failures) - maxFlowReasons; more > 0 {
		r.object(Fail, "flows: %d more failures like these", more)
	}
}

// deadlineOf returns 0 if the flow has no deadline, or if that is not known.
func (c *Checker) deadlineOf(flow string) time.Duration {
	if c.topo == nil {
		return 0
	}
	i := slices.IndexFunc(c.topo.Flows, func(f topology.Flow) bool { return f.Name == flow })
	if i < 0 {
		return 0
	}
	return c.topo.Flows[i].Deadline
}

// faultsExplainLoss reports whether the injected faults can take a frame from every plane: cables that lose
// frames at random, or as many faulty parts of the network as it has planes.
func (c *Checker) faultsExplainLoss() bool {
	planes := 1
	nodes := c.run.Nodes()
	if c.topo != nil {
		planes = c.topo.Network.Planes
		for _, node := range c.topo.Nodes {
			nodes = append(nodes, node.Name)
		}
	}
	faultyParts := 0
	for name, faults := range c.faults {
		switch {
		case name == record.AnyCable:
			return true
		case faults[0].Rate == 0 && !slices.Contains(nodes, name):
			faultyParts++
		}
	}
	return faultyParts >= planes
}

// faultsStrikeEveryPlane reports whether a flow reaches a destination on only some of the
// network's planes, and each of those has an injected fault.
func (c *Checker) faultsStrikeEveryPlane(flow, to string) bool {
	if c.topo == nil {
		return false
	}
	i := slices.IndexFunc(c.topo.Flows, func(f topology.Flow) bool { return f.Name == flow })
	if i < 0 {
		return false
	}
	planes := c.layout.PlanesOfFlow(&c.topo.Flows[i]) & c.layout.PlanesOf(to)
	isSound := func(plane string) bool {
		return !slices.ContainsFunc(slices.Collect(maps.Keys(c.faults)), func(name string) bool {
			return name == plane && c.layout.Node(name) == nil || strings.Contains(name+"+", "@"+plane+"+")
		})
	}
	return planes != c.layout.AllPlanes() && !slices.ContainsFunc(planes.Names(), isSound)
}
