package planner

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/placement"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// whatIfSteps bounds the search that finds out what more ports would gain, to a fraction of a second.
const whatIfSteps = DefaultStepLimit / 20

// joinablePositions lists the positions that have a switch on every plane, and at which the
// topology allows cross-links.
func (d *draft) joinablePositions() (positions []int) {
	net := &d.topo.Network
	for i, name := range d.graph.Names {
		if len(net.SwitchAt(name).Planes.Names()) == net.Planes && !slices.Contains(net.CrossLinks.Never, name) {
			positions = append(positions, i)
		}
	}
	return positions
}

// fullPositions returns the joinable positions at which a switch has no ports left for cross-links.
func (d *draft) fullPositions() map[int]tables.Shortage {
	joinable := d.joinablePositions()
	full := tables.Shortages(d.topo, d.graph, joinable)
	maps.DeleteFunc(full, func(at int, _ tables.Shortage) bool { return !slices.Contains(joinable, at) })
	return full
}

// describeShortages says how many ports cross-links would take at those of the positions that are full.
func (d *draft) describeShortages(positions []int) string {
	const most = 4
	var names, needs []string
	full := d.fullPositions()
	for _, at := range positions {
		if s, isFull := full[at]; isFull {
			names = append(names, d.graph.Names[at])
			needs = append(needs, fmt.Sprintf("%s would need %d ports and has %d", s.Switch, s.Need, s.Have))
		}
	}
	if len(names) == 0 {
		return ""
	} else if len(names) > most {
		names, needs = append(names[:most], fmt.Sprintf("and %d more", len(names)-most)), needs[:most]
	}
	return fmt.Sprintf("there is no room for cross-links at %s (%s); move some nodes to another switch",
		strings.Join(names, ", "), strings.Join(needs, "; "))
}

// portsForbidPlacement reports whether only a lack of ports leaves too few positions for agreement.
func (d *draft) portsForbidPlacement() bool {
	joinable, stops := len(d.joinablePositions()), d.topo.Tolerate.Switches+1
	return min(joinable, d.topo.Network.CrossLinks.Max) >= stops && joinable-len(d.fullPositions()) < stops
}

func (d *draft) explainNoPlacement(p *placement.Problem) error {
	if d.portsForbidPlacement() {
		return noPlacementError(fmt.Sprintf("every sensor must reach %d cross-link positions, but %s",
			p.Stops, d.describeShortages(d.joinablePositions())))
	}
	return noPlacementError(
		fmt.Sprintf("every sensor must reach %d cross-link positions, and no choice of at most %d allows that; "+
			"raise cross_links.max, shorten cross_links.never, or add switches or links", p.Stops, p.Budget))
}

// noPlacementError wraps placement.ErrNoPlacement in a message for the user.
type noPlacementError string

func (e noPlacementError) Error() string { return string(e) }

func (noPlacementError) Unwrap() error { return placement.ErrNoPlacement }

// portWarnings reports what a lack of ports costs: a lower worst latency, or a choice of protocol.
func portWarnings(p *plan.Plan) []string {
	hasAuto := slices.ContainsFunc(p.Topology.Tasks, func(t topology.Task) bool { return t.Protocol == topology.Auto })
	if p.Topology.Tolerate.Switches == 0 || p.WorstLatency == 0 && !hasAuto || !mayLackPorts(p) {
		return nil
	}
	topo := *p.Topology
	topo.Tasks = slices.Clone(topo.Tasks)
	for i, task := range p.Tasks {
		topo.Tasks[i].Protocol = task.Protocol
	}
	d := &draft{topo: &topo, graph: graph.New(&topo)}
	if d.portsForbidPlacement() {
		return []string{"auto cannot choose crosstalk, because " + d.describeShortages(d.joinablePositions())}
	}
	if p.WorstLatency == 0 || len(d.fullPositions()) == 0 || d.routeTasks(context.Background()) != nil {
		return nil
	}
	return d.latencyLostToPorts(p)
}

// latencyLostToPorts looks for a placement that needs more ports, and beats every one that does not.
func (d *draft) latencyLostToPorts(p *plan.Plan) []string {
	problem := d.placementProblem(Options{StepLimit: whatIfSteps})
	problem.Usable = d.joinablePositions()
	result, err := placement.Solve(context.Background(), problem.Problem)
	if err != nil {
		return nil
	}
	var worst time.Duration
	for _, walks := range slices.Concat(result.Walks...) {
		worst = max(worst, walks.Length+problem.fixedDelay)
	}
	shortages := d.describeShortages(result.Positions)
	if worst >= p.LowerBound || shortages == "" {
		return nil
	}
	return []string{fmt.Sprintf(
		"a lack of ports costs latency: the positions %s would lower the worst agreement from %s to %s, but %s",
		strings.Join(d.positionNames(result.Positions), ", "),
		units.Duration(p.WorstLatency), units.Duration(worst), shortages)}
}

// mayLackPorts is a quick test that some switch has no room for further cross-links.
func mayLackPorts(p *plan.Plan) bool {
	net := &p.Topology.Network
	crossLinks := len(tables.AdjacentPlanes(0, net.Planes))
	return slices.ContainsFunc(p.Switches, func(s plan.Switch) bool {
		position, _, _ := strings.Cut(s.Name, "@")
		return len(s.Ports)+crossLinks > net.SwitchAt(position).Ports
	})
}
