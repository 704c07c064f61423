package cmd

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

func printRouteSummary(w io.Writer, p *plan.Plan, proof verify.Result, violated func(task string) bool, path string) {
	topo, exceptions := p.Topology, ""
	if hasOwnTolerance(topo, proof.Tolerance) {
		exceptions = ", except as stated below"
	}
	fmt.Fprintf(w, "%s: %s of %s, tolerating %s in each role and %s%s\n", topo.Name,
		countOf(topo.Network.Planes, "plane", "planes"), switchesPerPlane(&topo.Network),
		countOf(topo.Tolerate.Nodes, "faulty node", "faulty nodes"),
		countOf(topo.Tolerate.Switches, "faulty switch", "faulty switches"), exceptions)
	fmt.Fprintln(w, timingLine(proof))
	for _, problem := range firstFew(proof.Unproved) {
		fmt.Fprintf(w, "  %s\n", problem)
	}
	fmt.Fprintln(w)
	printCrossLinks(w, p)
	printTaskLatencies(w, p, violated)
	if len(proof.Tolerance) > 0 {
		printTolerance(w, proof.Tolerance)
		fmt.Fprintln(w)
	}

	var facts [][]string
	if p.WorstLatency > 0 {
		proof := "proved least"
		if !p.Optimal {
			proof = "the best found; none is below " + atLeastText(p.LowerBound) + ", a gap of " +
				boundText(p.WorstLatency-p.LowerBound)
		}
		facts = append(facts, []string{
			"Worst agreement", boundText(p.WorstLatency) + " " + wire.LatencyBasis(topo) + ", " + proof,
		})
	}
	if loads := planner.Loads(p); len(loads) > 0 {
		l := loads[0]
		load := fmt.Sprintf("%s to %s, %.1f%% of %s", l.From, l.To, l.Percent, units.Rate(l.Rate))
		facts = append(facts, []string{"Busiest cable", load})
	}
	if m := topo.Managers; m != nil {
		facts = append(facts, []string{"Managers", fmt.Sprintf("%s, every %s; a change takes %d of the requesters %s",
			strings.Join(m.Nodes, ", "), units.Duration(m.Period), topo.Tolerate.Nodes+1,
			strings.Join(m.Requesters, ", "))})
	}
	for i := range topo.Jobs {
		j := &topo.Jobs[i]
		workers := servicespec.JobRolesOf(topo, j)
		work := fmt.Sprintf("%s of %d", countOf(workers.Groups, "group", "groups"), workers.GroupSize())
		if workers.Offloads {
			work = countOf(len(j.Executors), "executor", "executors") + ", checked by " + work
		}
		summary := fmt.Sprintf("%s, every %s: %s", j.Protocol, units.Duration(j.Period), work)
		facts = append(facts, []string{"Job " + j.Name, summary})
	}
	rules := 0
	for _, s := range p.Switches {
		rules += len(s.Rules)
	}
	verified := countOf(len(p.Channels), "channel", "channels") + " in " + countOf(rules, "rule", "rules")
	facts = append(facts, []string{"Verified", verified})
	if path != "-" {
		facts = append(facts, []string{"Plan", path})
	}
	printAligned(w, "ll", facts)
}

// switchesPerPlane returns "7 switches", or "7 and 8 switches" if the planes differ in their number.
func switchesPerPlane(net *topology.Network) string {
	counts := make([]int, net.Planes)
	for plane := range counts {
		for _, position := range net.Switches {
			if net.SwitchAt(position).Planes.Has(plane) {
				counts[plane]++
			}
		}
	}
	if slices.Min(counts) == slices.Max(counts) {
		return countOf(counts[0], "switch", "switches")
	}
	last := len(counts) - 1
	others := strings.ReplaceAll(strings.Trim(fmt.Sprint(counts[:last]), "[]"), " ", ", ")
	return fmt.Sprintf("%s and %d switches", others, counts[last])
}

func printCrossLinks(w io.Writer, p *plan.Plan) {
	ports := map[[2]string]int{}
	for _, s := range p.Switches {
		for _, port := range s.Ports {
			ports[[2]string{s.Name, port.Peer}] = port.Port
		}
	}
	net := &p.Topology.Network
	rows := [][]string{{"CROSS-LINK", "FROM", "PORT", "TO", "PORT"}}
	for _, position := range p.Positions {
		state := "add"
		if slices.Contains(net.CrossLinks.At, position) {
			state = "installed"
		}
		for a := range net.Planes {
			for b := a + 1; b < net.Planes; b++ {
				from := topology.SwitchName(position, a)
				to := topology.SwitchName(position, b)
				if port, cabled := ports[[2]string{from, to}]; cabled {
					toPort := ports[[2]string{to, from}]
					rows = append(rows, []string{state, from, fmt.Sprint(port), to, fmt.Sprint(toPort)})
				}
			}
		}
	}
	if len(rows) == 1 {
		rows = [][]string{{"No cross-links are needed."}}
	}
	printAligned(w, "llrlr", rows)
	fmt.Fprintln(w)
}

func printTaskLatencies(w io.Writer, p *plan.Plan, violated func(task string) bool) {
	if len(p.Tasks) == 0 {
		return
	}
	agreement := map[string]time.Duration{}
	for _, c := range p.Channels {
		if c.Kind == plan.Agreement {
			agreement[c.Task] = max(agreement[c.Task], c.Latency)
		}
	}
	rows := [][]string{{"TASK", "PROTOCOL", "AGREEMENT", "END TO END", "DEADLINE", "MARGIN", "OFFSET", "CORES"}}
	for i, t := range p.Tasks {
		row := []string{
			t.Name, protocolLabel(&t), "-", boundText(t.EndToEnd()), units.Millis(t.Deadline),
			atLeastText(t.Deadline - t.EndToEnd()),
		}
		if latency, agrees := agreement[t.Name]; agrees {
			if net := &p.Topology.Network; net.Timing == topology.Derived {
				latency = timeline.Transit(t.Rounds[0], net.ClockSkew)
			}
			row[2] = boundText(latency)
		}
		if p.Topology.Tasks[i].Protocol == topology.Auto {
			row[1] = "auto: " + row[1]
		}
		row = append(row, scheduleCells(&t)...)
		if t.EndToEnd() > t.Deadline {
			row = append(row, "missed")
		} else if violated(t.Name) {
			row = append(row, string(verify.Violated))
		}
		if t.After != "" {
			row = append(row, "after "+t.After)
		}
		rows = append(rows, row)
	}
	printAligned(w, "llrrrrrlll", rows)
	fmt.Fprintln(w)
}

// protocolLabel returns a task's protocol, with its variant if the protocol has variants, as IGOR does.
func protocolLabel(t *plan.Task) string {
	switch {
	case protocols.Of(t.Protocol).Broadcast != protocols.ChosenPerTask:
		return string(t.Protocol)
	case t.Filtering:
		return fmt.Sprintf("%s (filter, %s)", t.Protocol, t.Broadcast)
	}
	return fmt.Sprintf("%s (%s)", t.Protocol, t.Broadcast)
}

// scheduleCells returns a task's OFFSET and CORES cells. It names the replicas only if their cores differ.
func scheduleCells(t *plan.Task) []string {
	if len(t.Cores) == 0 {
		return []string{"-", "none"}
	}
	var plain, named []string
	for i, cores := range t.Cores {
		list := strings.ReplaceAll(strings.Trim(fmt.Sprint(cores), "[]"), " ", ",")
		plain = append(plain, list)
		named = append(named, t.Replicas[i]+":"+list)
	}
	if distinct := slices.Compact(plain); len(distinct) == 1 {
		named = distinct
	}
	return []string{units.Millis(t.Offset), strings.Join(named, " ")}
}

func printSwitchTables(w io.Writer, p *plan.Plan) {
	for _, s := range p.Switches {
		peers, ports := map[int]string{}, []string{}
		for _, port := range s.Ports {
			peers[port.Port] = port.Peer
			ports = append(ports, fmt.Sprintf("%d=%s", port.Port, port.Peer))
		}
		position, _, _ := strings.Cut(s.Name, "@")
		if count := p.Topology.Network.Hardware[position].Ports; count != 0 {
			ports = append(ports, fmt.Sprintf("(%d of %d free)", count-len(s.Ports), count))
		}
		fmt.Fprintf(w, "\n%s  ports %s\n", s.Name, strings.Join(ports, " "))
		rows := [][]string{{"", "VL", "FROM", "TO", "ACTIONS"}}
		for _, rule := range s.Rules {
			var to []string
			for _, port := range rule.Out {
				to = append(to, peers[port])
			}
			rows = append(rows, []string{
				"", fmt.Sprint(rule.VL), peers[rule.In], strings.Join(to, ", "), ruleActions(rule),
			})
		}
		if len(rows) == 1 {
			rows = [][]string{{"", "no rules"}}
		}
		printAligned(w, "lrlll", rows)
	}
}

func ruleActions(rule plan.Rule) string {
	var actions []string
	if p := rule.Police; p != nil {
		actions = append(actions,
			fmt.Sprintf("police (%d bytes every %s, burst %d)", p.MaxFrame, units.Duration(p.Interval), p.Burst))
	}
	if rule.Stamp {
		actions = append(actions, map[bool]string{false: "stamp", true: "unique stamp"}[rule.Unique])
	}
	if g := rule.Gate; g != nil {
		actions = append(actions, fmt.Sprintf("gate (%s to %s)", units.Duration(g.From), units.Duration(g.To)))
	}
	if rule.MaxAge > 0 {
		actions = append(actions, "drop after "+units.Duration(rule.MaxAge))
	}
	if rule.Once > 0 {
		actions = append(actions, "drop duplicates")
	}
	if rule.SetVL != 0 {
		actions = append(actions, fmt.Sprint("set vl ", rule.SetVL))
	}
	return strings.Join(actions, ", ")
}
