package cmd

import (
	"cmp"
	"io"
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/results/report"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// analysisJSON is the output of 'analyze --json'. An unbounded value is null.
type analysisJSON struct {
	Method   string             `json:"method"`
	FIFO     bool               `json:"fifo"`
	Babble   bool               `json:"babble"`
	Holds    bool               `json:"holds"`
	Problems []string           `json:"problems"`
	Flows    []flowBoundJSON    `json:"flows"`
	Channels []channelBoundJSON `json:"channels"`
	Rounds   []roundBoundJSON   `json:"rounds"`
	Hops     []hopBoundJSON     `json:"hops"`

	// Queueing is what the bounds are for. Timing is the plan's own verdict, whatever the flags are.
	Queueing      topology.Queueing `json:"queueing"`
	Timing        verify.Verdict    `json:"timing"`
	TimingSummary string            `json:"timing_summary"`
	Violations    []string          `json:"violations"`
	Unproved      []string          `json:"unproved"`
	TimingFIFO    timing.Verdict    `json:"timing_fifo,omitempty"`
}

type flowBoundJSON struct {
	Name     string            `json:"name"`
	From     string            `json:"from"`
	To       string            `json:"to"`
	Priority topology.Priority `json:"priority"`
	Bound    *time.Duration    `json:"bound_ns"`
	Deadline time.Duration     `json:"deadline_ns,omitempty"`
	Late     bool              `json:"late"`
	MayDrop  bool              `json:"may_drop,omitempty"`
}

type channelBoundJSON struct {
	Task  string         `json:"task"`
	Kind  plan.Kind      `json:"kind"`
	From  string         `json:"from"`
	To    string         `json:"to"`
	Bound *time.Duration `json:"bound_ns"`
}

type roundBoundJSON struct {
	Task           string         `json:"task"`
	Round          string         `json:"round"`
	Send           *time.Duration `json:"send_ns"`
	SendAllowed    time.Duration  `json:"send_allowed_ns"`
	Transit        *time.Duration `json:"transit_ns"`
	TransitAllowed time.Duration  `json:"transit_allowed_ns"`
	Holds          bool           `json:"holds"`
}

type hopBoundJSON struct {
	From     string         `json:"from"`
	To       string         `json:"to"`
	Rate     int64          `json:"rate_bps"`
	Percent  float64        `json:"load_percent"`
	Bound    *time.Duration `json:"bound_ns"`
	Backlog  *int64         `json:"backlog_bytes"`
	Key      string         `json:"key"`
	Allowed  time.Duration  `json:"allowed_ns"`
	Holds    bool           `json:"holds"`
	Tasks    bool           `json:"carries_tasks"`
	Diverged bool           `json:"diverged,omitempty"`

	Buffer      *int64 `json:"buffer_bytes"` // null at a node
	MayOverflow bool   `json:"may_overflow"`
}

func boundOrNil(d time.Duration) *time.Duration {
	if d == netcalc.Unbounded {
		return nil
	}
	return &d
}

func newHopBound(h netcalc.Hop) hopBoundJSON {
	row := hopBoundJSON{
		From: h.From, To: h.To, Rate: h.Rate,
		Percent: math.Round(h.Percent*1e6) / 1e6,
		Bound:   boundOrNil(h.Bound),
		Key:     h.Key, Allowed: h.Allowed, Holds: h.Holds(),
		Tasks: h.Tasks, Diverged: h.Diverged, MayOverflow: h.MayOverflow(),
	}
	if h.Buffer > 0 {
		row.Buffer = &h.Buffer
	}
	if h.Backlog >= 0 {
		row.Backlog = &h.Backlog
	}
	return row
}

// mapSlice converts each item. It never returns nil, which JSON would encode as null.
func mapSlice[From, To any](items []From, convert func(From) To) []To {
	all := make([]To, len(items))
	for i, item := range items {
		all[i] = convert(item)
	}
	return all
}

func (f *analyzeFlags) writeJSON(w io.Writer, a analysis) error {
	r := a.Result
	var onOneQueue timing.Verdict
	if a.onOneQueue != nil {
		onOneQueue = a.onOneQueue.Verdict
	}
	return writeJSON(w, analysisJSON{
		Method:   f.method,
		FIFO:     f.options.FIFO,
		Babble:   f.babble,
		Holds:    len(a.problems) == 0,
		Problems: append([]string{}, a.problems...),
		Flows: mapSlice(r.Flows, func(f netcalc.Flow) flowBoundJSON {
			return flowBoundJSON{f.Name, f.From, f.To, f.Priority, boundOrNil(f.Bound), f.Deadline, f.Late(), f.MayDrop}
		}),
		Channels: mapSlice(r.Channels, func(c netcalc.Channel) channelBoundJSON {
			return channelBoundJSON{c.Task, c.Kind, c.From, c.To, boundOrNil(c.Bound)}
		}),
		Rounds: mapSlice(r.Rounds, func(r netcalc.Round) roundBoundJSON {
			return roundBoundJSON{
				r.Task, r.Name, boundOrNil(r.Send), r.SendAllowed, boundOrNil(r.Transit), r.TransitAllowed, r.Holds(),
			}
		}),
		Hops: mapSlice(r.Hops, newHopBound),

		Queueing:      f.queueing(a.topo),
		Timing:        a.proof.Timing,
		TimingSummary: a.proof.TimingSummary,
		Violations:    append([]string{}, violations(a.proof)...),
		Unproved:      append([]string{}, a.proof.Unproved...),
		TimingFIFO:    onOneQueue,
	})
}

func writeBoundsCSV(w io.Writer, a analysis) error {
	rows := [][]any{{"name", "kind", "from", "to", "priority", "bound_ns", "deadline_ns", "late"}}
	for _, f := range a.Flows {
		var deadline any = ""
		if f.Deadline > 0 {
			deadline = f.Deadline
		}
		rows = append(rows, []any{
			f.Name, plan.Flow, f.From, f.To, f.Priority, orBlank(boundOrNil(f.Bound)), deadline, f.Late(),
		})
	}
	priorities := map[string]topology.Priority{}
	for _, t := range a.topo.Tasks {
		priorities[t.Name] = cmp.Or(t.Priority, topology.Low)
	}
	for _, c := range a.Channels {
		rows = append(rows, []any{
			c.Task, c.Kind, c.From, c.To, priorities[c.Task], orBlank(boundOrNil(c.Bound)), "", "",
		})
	}
	return report.WriteCSV(w, rows)
}

func writeHopsCSV(w io.Writer, r *netcalc.Result) error {
	rows := [][]any{{
		"from", "to", "rate_bps", "load_percent", "bound_ns", "backlog_bytes",
		"key", "allowed_ns", "holds", "carries_tasks", "buffer_bytes", "may_overflow",
	}}
	for _, h := range mapSlice(r.Hops, newHopBound) {
		rows = append(rows, []any{
			h.From, h.To, h.Rate, h.Percent, orBlank(h.Bound), orBlank(h.Backlog), h.Key, h.Allowed, h.Holds, h.Tasks,
			orBlank(h.Buffer), h.MayOverflow,
		})
	}
	return report.WriteCSV(w, rows)
}
