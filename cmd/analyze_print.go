package cmd

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/topology"
)

func (f *analyzeFlags) print(w io.Writer, a analysis) error {
	r := a.Result
	switch {
	case f.json:
		return f.writeJSON(w, a)
	case f.csv && f.hops:
		return writeHopsCSV(w, r)
	case f.csv:
		return writeBoundsCSV(w, a)
	}
	method := "total flow analysis with link shaping"
	senders := "correct senders"
	if f.options.Method == netcalc.TFA {
		method = "plain total flow analysis"
	}
	if f.babble {
		senders = "every sender babbling"
	}
	fmt.Fprintf(w, "%s: %s; %s; %s\n", a.topo.Name, method, f.queuesText(a.topo), senders)
	printTimingVerdict(w, a)
	f.printFlows(w, r.Flows)
	f.printRounds(w, r.Rounds)
	derived := a.topo.Network.Timing == topology.Derived
	f.printHops(w, r.Hops, derived)
	if derived {
		fmt.Fprintln(w)
	} else {
		printClaims(w, r)
	}
	printBuffers(w, a)
	return nil
}

// queueing returns the discipline that the bounds are for.
func (f *analyzeFlags) queueing(topo *topology.Topology) topology.Queueing {
	if f.options.FIFO || !wire.UsesPriorities(topo) {
		return topology.FIFO
	}
	return topology.StrictPriority
}

func (f *analyzeFlags) queuesText(topo *topology.Topology) string {
	if f.queueing(topo) == topology.FIFO {
		return "FIFO"
	}
	levels := slices.Concat(
		mapSlice(topo.Tasks, func(t topology.Task) int { return t.Priority.Level() }),
		mapSlice(topo.Flows, func(f topology.Flow) int { return f.Priority.Level() }))
	if topo.Managers != nil || len(topo.Jobs) > 0 {
		levels = append(levels, 0)
	}
	slices.Sort(levels)
	return "strict priority, at levels " + strings.Join(mapSlice(slices.Compact(levels), strconv.Itoa), ", ")
}

func printTimingVerdict(w io.Writer, a analysis) {
	fmt.Fprintln(w, timingLine(a.proof))
	if problems := slices.Concat(violations(a.proof), a.proof.Unproved); len(problems) > 0 {
		fmt.Fprintf(w, "  the worst, with any faulty senders: %s\n", problems[0])
	}
	if a.onOneQueue != nil {
		fmt.Fprintf(w, "with one queue, timing %s\n", a.onOneQueue)
	}
}

// printBuffers prints a line for each key that sets the size of some switches' buffers.
func printBuffers(w io.Writer, a analysis) {
	portsByKey := map[string][]netcalc.Hop{}
	for _, h := range a.Hops {
		if h.Buffer != 0 {
			key := wire.BufferKey(a.topo, h.From)
			portsByKey[key] = append(portsByKey[key], h)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(portsByKey)) {
		ports := portsByKey[key]
		claim := fmt.Sprint(key, " of ", ports[0].Buffer)
		if !wire.StatesBuffer(a.topo, ports[0].From) {
			claim += " (assumed)"
		}
		printBuffer(w, claim, ports)
	}
}

// printBuffer says whether buffers of one size hold their ports' backlogs, or which size would.
func printBuffer(w io.Writer, claim string, ports []netcalc.Hop) {
	backlogs := mapSlice(ports, func(h netcalc.Hop) int64 { return h.Backlog })
	all := countOf(len(ports), "port", "ports")
	failed := len(slices.DeleteFunc(ports, func(h netcalc.Hop) bool { return !h.MayOverflow() }))
	switch {
	case failed == 0:
		fmt.Fprintf(w, "%s holds on %s; the largest backlog is %d B\n", claim, all, slices.Max(backlogs))
	case slices.Min(backlogs) < 0:
		fmt.Fprintf(w, "%s is not proved on %d of %s; no value would hold\n", claim, failed, all)
	default:
		fmt.Fprintf(w, "%s is not proved on %d of %s; %d would hold\n", claim, failed, all, slices.Max(backlogs))
	}
}

// rowLimit returns how many items of a list to print, so that all lists fit on one screen.
func (f *analyzeFlags) rowLimit(items int) int {
	const maxUntruncated, truncatedLength = 30, 15
	if f.all || items <= maxUntruncated {
		return items
	}
	return truncatedLength
}

// keepWorst returns the worst limit items, worst first. If all items fit, it keeps their order.
func keepWorst[T any](items []T, limit int, worse func(a, b T) int) []T {
	if limit == len(items) {
		return items
	}
	return slices.SortedStableFunc(slices.Values(items), worse)[:limit]
}

func (f *analyzeFlags) printFlows(w io.Writer, flows []netcalc.Flow) {
	if len(flows) == 0 {
		return
	}
	// Flows are ranked by smallest margin, and those without a deadline by largest bound.
	margin := func(f netcalc.Flow) time.Duration {
		if f.Bound == netcalc.Unbounded {
			return -netcalc.Unbounded
		}
		return cmp.Or(f.Deadline, netcalc.Unbounded) - f.Bound
	}
	table := [][]string{{"FLOW", "FROM", "TO", "PRIORITY", "BOUND", "DEADLINE", ""}}
	shown := keepWorst(flows, f.rowLimit(len(flows)), func(a, b netcalc.Flow) int {
		return cmp.Compare(margin(a), margin(b))
	})
	for _, flow := range shown {
		row := []string{flow.Name, flow.From, flow.To, string(flow.Priority), boundText(flow.Bound), "-", ""}
		if flow.Deadline > 0 {
			row[5] = units.Millis(flow.Deadline)
		}
		if flow.Late() {
			row[6] = "late"
		}
		table = append(table, row)
	}
	fmt.Fprintln(w)
	printAligned(w, "llllrrl", table)
	if len(shown) < len(flows) {
		bounds := slices.Sorted(slices.Values(mapSlice(flows, func(f netcalc.Flow) time.Duration { return f.Bound })))
		fmt.Fprintf(w, "These are the worst %d of %d destinations; --all lists them all. ", len(shown), len(flows))
		fmt.Fprintf(w, "Least: %s; median: %s; most: %s.\n",
			boundText(bounds[0]), boundText(bounds[len(bounds)/2]), boundText(bounds[len(bounds)-1]))
	}
}

func provedText(holds bool) string {
	if holds {
		return "holds"
	}
	return "not proved"
}

func (f *analyzeFlags) printRounds(w io.Writer, rounds []netcalc.Round) {
	if len(rounds) == 0 {
		return
	}
	margin := func(r netcalc.Round) time.Duration { return min(r.SendAllowed-r.Send, r.TransitAllowed-r.Transit) }
	table := [][]string{{"TASK", "ROUND", "SEND", "ALLOWED", "TRANSIT", "ALLOWED", ""}}
	shown := keepWorst(rounds, f.rowLimit(len(rounds)), func(a, b netcalc.Round) int {
		return cmp.Compare(margin(a), margin(b))
	})
	for _, r := range shown {
		table = append(table, []string{r.Task, r.Name, boundText(r.Send), units.Millis(r.SendAllowed),
			boundText(r.Transit), units.Millis(r.TransitAllowed), provedText(r.Holds())})
	}
	fmt.Fprintln(w)
	printAligned(w, "llrrrrl", table)
	if f.options.Method == netcalc.TFA {
		fmt.Fprintln(w, "The rounds are checked with link shaping, whatever the method.")
	}
	if len(shown) < len(rounds) {
		fmt.Fprintf(w, "These are the tightest %d of %d rounds; --all lists them all.\n", len(shown), len(rounds))
	}
}

// printHops lists the hops whose stated delay or buffer is not proved, or every hop with --hops.
// printHops leaves out what each hop is allowed if the timing is derived, since no window relies on that.
func (f *analyzeFlags) printHops(w io.Writer, hops []netcalc.Hop, derived bool) {
	holds := func(h netcalc.Hop) bool { return derived || h.Holds() }
	shown := hops
	if !f.hops {
		hops = slices.DeleteFunc(slices.Clone(hops), func(h netcalc.Hop) bool { return holds(h) && !h.MayOverflow() })
		shown = keepWorst(hops, f.rowLimit(len(hops)), func(a, b netcalc.Hop) int {
			return cmp.Or(cmp.Compare(b.Bound, a.Bound), cmp.Compare(b.Percent, a.Percent))
		})
	}
	if len(shown) == 0 {
		return
	}
	table := [][]string{{"HOP FROM", "TO", "LOAD", "BACKLOG", "BOUND", "ALLOWED", "BY", ""}}
	for _, h := range shown {
		backlog := "no bound"
		if h.Backlog >= 0 {
			backlog = fmt.Sprint(h.Backlog, " B")
		}
		verdict := provedText(holds(h))
		if h.MayOverflow() && holds(h) {
			verdict = "may overflow"
		} else if h.MayOverflow() {
			verdict += "; may overflow"
		}
		table = append(table, []string{h.From, h.To, fmt.Sprintf("%.1f%%", h.Percent), backlog, boundText(h.Bound),
			units.Millis(h.Allowed), h.Key, verdict})
	}
	alignment := "llrrrrll"
	if derived {
		alignment = "llrrrl"
		for i, row := range table {
			table[i] = slices.Delete(row, 5, 7)
		}
	}
	fmt.Fprintln(w)
	printAligned(w, alignment, table)
	if len(shown) < len(hops) {
		fmt.Fprintf(w, "These are the worst %d of %d hops that are not proved; --hops lists every hop.\n",
			len(shown), len(hops))
	}
}

// printClaims prints, for each delay that the topology states, whether it holds or which value would.
func printClaims(w io.Writer, r *netcalc.Result) {
	fmt.Fprintln(w)
	unproved := false
	for _, key := range []string{"send_delay", "switch_delay", "delay", "cross_link_delay"} {
		hops := slices.DeleteFunc(slices.Clone(r.Hops), func(h netcalc.Hop) bool { return h.Key != key })
		if len(hops) > 0 {
			text, holds := claimText(key, hops)
			fmt.Fprintln(w, text)
			unproved = unproved || !holds
		}
	}
	switch {
	case !unproved:
	case len(r.Rounds) == 0:
		fmt.Fprintln(w, "With no task, no timeline relies on these delays. The flows' bounds remain valid.")
	case !slices.ContainsFunc(r.Rounds, func(r netcalc.Round) bool { return !r.Holds() }):
		fmt.Fprintln(w, "Every task's windows still hold: they have enough slack for these hops' delays.")
	}
}

func claimText(key string, hops []netcalc.Hop) (text string, holds bool) {
	claim := key + " of " + units.Duration(hops[0].Allowed)
	if key == "delay" {
		claim = "a link's own delay"
	}
	longest := func(hops []netcalc.Hop) time.Duration {
		return slices.MaxFunc(hops, func(a, b netcalc.Hop) int { return cmp.Compare(a.Bound, b.Bound) }).Bound
	}
	failed := slices.DeleteFunc(slices.Clone(hops), func(h netcalc.Hop) bool { return h.Holds() })
	if len(failed) == 0 {
		return fmt.Sprintf("%s holds on %s; the longest takes %s",
			claim, countOf(len(hops), "hop", "hops"), boundText(longest(hops))), true
	}
	remedy := boundText(longest(failed)) + " would hold"
	if longest(failed) == netcalc.Unbounded {
		remedy = "no value would hold"
	}
	return fmt.Sprintf("%s is not proved on %d of %s; %s",
		claim, len(failed), countOf(len(hops), "hop", "hops"), remedy), false
}
