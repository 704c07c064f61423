package html

import (
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
)

func trafficSection(p *plan.Plan) section {
	bounds, err := netcalc.Analyze(p, netcalc.Options{OnlyProve: true})
	if err != nil { // the page's verdict gives the reason
		bounds = &netcalc.Result{}
	}
	return section{
		Title: "Traffic",
		Text: "A bound is proved by the delay analysis, from a frame's release until it has arrived on the worst " +
			"plane, while all senders are correct. A channel is what one node sends with one id on one plane. " +
			"Its declared latency only adds up the topology's delays along its route. " +
			"A load is the average in one direction of a cable.",
		Tables: []table{flowTable(p, bounds.Flows), channelTable(p, bounds), loadTable(p)},
	}
}

func boundCell(d time.Duration) any {
	if d == netcalc.Unbounded {
		return "no bound"
	}
	return d
}

func flowTable(p *plan.Plan, flows []netcalc.Flow) table {
	t := newTable("Flows", "flow", "from", "to", "priority", "bound_ns", "bound_with_faulty_senders_ns", "deadline_ns")
	withFaults := netcalc.FlowBounds(p, netcalc.Options{Senders: netcalc.ToleratedFaults})
	for _, f := range flows {
		worst, bounded := withFaults[[2]string{f.Name, f.To}]
		if !bounded {
			worst = netcalc.Unbounded
		}
		t.add(f.Name, f.From, f.To, f.Priority, boundCell(f.Bound), boundCell(worst), orBlank(f.Deadline))
	}
	return t
}

// channelTable has a column latency_ns in its CSV alone. It is the declared latency or the
// bound, whichever is larger, and blank if there is no bound.
func channelTable(p *plan.Plan, bounds *netcalc.Result) table {
	type sender struct {
		name, source string
		kind         plan.Kind
	}
	slowest := map[sender]time.Duration{}
	for _, f := range bounds.Flows {
		key := sender{f.Name, f.From, plan.Flow}
		slowest[key] = max(slowest[key], f.Bound)
	}
	for _, c := range bounds.Channels {
		key := sender{c.Task, c.From, c.Kind}
		slowest[key] = max(slowest[key], c.Bound)
	}
	t := newTable("Channels", "task_or_flow", "kind", "vl", "source", "plane", "via", "destinations", "latency_ns",
		"declared_latency_ns", "bound_ns")
	t.hidden = []string{"latency_ns"}
	for _, c := range p.Channels {
		var latency, bound any = "", ""
		if d, analysed := slowest[sender{c.Task + c.Flow, c.Source, c.Kind}]; analysed {
			bound = boundCell(d)
			if d != netcalc.Unbounded {
				latency = max(d, c.Latency)
			}
		}
		t.add(c.Task+c.Flow+c.Pipe, c.Kind, c.VL, c.Source, c.Plane, strings.Join(c.Via, "; "),
			strings.Join(c.Destinations, "; "), latency, c.Latency, bound)
	}
	return t
}

func loadTable(p *plan.Plan) table {
	t := newTable("Loads", "from", "to", "rate_mbps", "load_percent")
	for _, l := range planner.Loads(p) {
		t.add(l.From, l.To, strconv.FormatFloat(float64(l.Rate)/1e6, 'f', -1, 64),
			strconv.FormatFloat(l.Percent, 'f', 4, 64))
	}
	return t
}
