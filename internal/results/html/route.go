package html

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/diagram"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Route writes the page of a plan, given the verdict on its timing.
func Route(w io.Writer, p *plan.Plan, report *timing.Report) error {
	view, err := diagram.PlanView(p, diagram.RouteFilter{})
	if err != nil {
		return err
	}
	out := page{Name: p.Topology.Name, Kind: "plan", Problems: planProblems(p, report)}
	out.Facts = append([]fact{timingFact([]timing.Verdict{report.Verdict})}, networkFacts(p.Topology)...)
	positions := cmp.Or(strings.Join(p.Positions, ", "), "none")
	out.Facts = append(out.Facts, fact{Name: "Cross-link positions", Value: positions})
	if p.WorstLatency > 0 {
		proof := ", proved least"
		if !p.Optimal {
			proof = "; none is below " + units.Millis(units.RoundDown(p.LowerBound))
		}
		worst := units.Millis(units.RoundUp(p.WorstLatency))
		out.Facts = append(out.Facts, fact{
			Name: "Worst agreement, " + wire.LatencyBasis(p.Topology), Value: worst + proof,
		})
	}
	if m := p.Topology.Managers; m != nil {
		out.Facts = append(out.Facts,
			fact{Name: "Managers", Value: strings.Join(m.Nodes, ", ")},
			fact{Name: "Requesters", Value: strings.Join(m.Requesters, ", ")})
	}
	for _, j := range p.Topology.Jobs {
		out.Facts = append(out.Facts, fact{Name: "Job " + j.Name, Value: string(j.Protocol)})
	}
	out.add(section{
		Title: "Tasks",
		Text: "The bound runs from the sensors' scheduled send until every correct actuator has its quorum. " +
			boundsNeedProof,
		Tables: []table{{Title: "Bounds", cells: TaskCells(p, report)}},
	})
	out.add(toleranceSection(p))
	net := networkSection(view, "")
	if net.Tables = []table{crossLinkTable(p)}; view.Route != nil {
		net.Text = "The route is that of the slowest sensor; xtplan draw --sensor shows any other."
	}
	out.add(net)
	out.add(timelinesSection(p.Tasks))
	out.add(section{
		Title:   "Schedule",
		Text:    "When each task executes. Replicas whose schedules are alike are drawn once.",
		Figures: []figure{{scene: diagram.CoreSchedule(p.Tasks)}},
	})
	out.add(trafficSection(p))
	return out.write(w)
}

func networkFacts(topo *topology.Topology) []fact {
	exceptions := ""
	if !topo.PlanesAreAlike() ||
		slices.ContainsFunc(topo.Tasks, func(t topology.Task) bool { return t.Tolerate != topology.TaskTolerance{} }) {
		exceptions = "; a task's own may differ"
	}
	size := fact{Name: "Planes × switches", Value: fmt.Sprint(topo.Network.Planes, " × ", len(topo.Network.Switches))}
	if !topo.PlanesAreAlike() {
		cables := layout.Of(topo)
		var counts []string
		for plane, name := range cables.AllPlanes().Names() {
			counts = append(counts, fmt.Sprint(cables.CountSwitches(plane), " on ", name))
		}
		size = fact{Name: "Switches, on planes that differ", Value: strings.Join(counts, ", ")}
	}
	return []fact{
		size,
		{
			Name: "Faults tolerated",
			Value: fmt.Sprintf("nodes: %d in each role; switches: %d%s",
				topo.Tolerate.Nodes, topo.Tolerate.Switches, exceptions),
		},
	}
}

func timelinesSection(tasks []plan.Task) section {
	s := section{
		Title: "Timelines",
		Text:  "One cycle of each task. The times on the right are the receive windows and the execution.",
	}
	for _, t := range tasks {
		if len(t.Rounds) > 0 {
			caption := fmt.Sprintf("%s: %s, every %s", t.Name, t.Protocol, units.Duration(t.Period))
			if t.After != "" {
				caption += ", after " + t.After
			}
			s.Figures = append(s.Figures, figure{caption, diagram.Timeline(&t)})
		}
	}
	return s
}

// TaskCells returns a header row of column names, followed by one row for each task of the plan.
func TaskCells(p *plan.Plan, report *timing.Report) [][]any {
	agreement := map[string]time.Duration{}
	for _, c := range p.Channels {
		if c.Kind == plan.Agreement {
			agreement[c.Task] = max(agreement[c.Task], c.Latency)
		}
	}
	cells := [][]any{{
		"task", "protocol", "replicas", "period_ns", "offset_ns", "agreement_ns", "bound_ns", "deadline_ns",
		"margin_ns", "fits", "timing",
	}}
	for _, t := range p.Tasks {
		var offset any = ""
		if len(t.Cores) > 0 {
			offset = t.Offset
		}
		verdict := report.Of(t.Name)
		cells = append(cells, []any{t.Name, t.Protocol, len(t.Replicas), t.Period, offset, orBlank(agreement[t.Name]),
			t.EndToEnd(), t.Deadline, t.Deadline - t.EndToEnd(),
			verdict != timing.Violated && len(t.Cores) > 0, verdict})
	}
	return cells
}

func crossLinkTable(p *plan.Plan) table {
	ports := map[[2]string]int{}
	for _, s := range p.Switches {
		for _, port := range s.Ports {
			ports[[2]string{s.Name, port.Peer}] = port.Port
		}
	}
	t := newTable("Cross-links", "from", "from_port", "to", "to_port", "installed")
	for _, c := range diagram.CrossLinks(p) {
		position, _, _ := strings.Cut(c[0], "@")
		t.add(c[0], ports[c], c[1], ports[[2]string{c[1], c[0]}],
			slices.Contains(p.Topology.Network.CrossLinks.At, position))
	}
	return t
}
