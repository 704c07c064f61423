package cmd

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/report"
	"github.com/xtplan/xtplan/planner/topology"
)

// compareRow is one protocol's result for one task. Its pointer fields are nil if the
// protocol could not be planned.
type compareRow struct {
	Task      string            `json:"task"`
	Protocol  topology.Protocol `json:"protocol"`
	Broadcast topology.Protocol `json:"broadcast,omitempty"`
	Filtering *bool             `json:"filtering,omitempty"`
	Replicas  int               `json:"replicas"`
	Cores     *int              `json:"cores"`
	Bound     *time.Duration    `json:"bound_ns"`
	Margin    *time.Duration    `json:"margin_ns"`
	Processor *time.Duration    `json:"processor_ns"`
	Bytes     *int64            `json:"received_bytes"`
	Fits      bool              `json:"fits"`
	Problem   string            `json:"problem,omitempty"`
	Measured  *measurement      `json:"measured,omitempty"`
	Timing    *timing.Verdict   `json:"timing"`

	label  string
	remark string // Problem, or why the timing is not proved
}

type measurement struct {
	Fabric  string          `json:"fabric"`
	Verdict checker.Verdict `json:"verdict"`
	Cycles  int64           `json:"cycles"`
	// Bound is the latency bound of the timeline that ran. The lab computes its own timeline.
	Bound   time.Duration   `json:"bound_ns"`
	Latency checker.Latency `json:"latency_ns"`
}

func newCompareRow(c planner.Comparison, run *checker.Report) compareRow {
	row := compareRow{
		Task:     c.Task,
		Protocol: c.Protocol,
		Replicas: c.Replicas,
		Fits:     c.Problem == "",
		Problem:  c.Problem,
		label:    string(c.Protocol),
		remark:   c.Problem,
	}
	if c.Timing != "" {
		row.Timing = &c.Timing
	}
	if c.Timing == timing.NotProved {
		row.remark = planner.WorstProblemOf(c.Report, c.Task)
	}
	if t := c.Timeline; t != nil {
		row.label = protocolLabel(t)
		row.Cores = &t.Parallel
		row.Processor = &c.Processor
		row.Bytes = &c.Bytes
		row.Bound, row.Margin = new(t.EndToEnd()), new(t.Deadline-t.EndToEnd())
		if protocols.Of(t.Protocol).Broadcast == protocols.ChosenPerTask {
			row.Broadcast, row.Filtering = t.Broadcast, &t.Filtering
		}
	}
	if run != nil {
		t := run.Tasks[slices.IndexFunc(run.Tasks, func(t checker.Task) bool { return t.Name == c.Task })]
		if t.Latency.Max > 0 { // a run may end before a slow task's first cycle
			row.Measured = &measurement{string(run.Fabric), run.Verdict, t.Cycles, t.Bound, t.Latency}
		}
	}
	return row
}

func (f *compareFlags) print(w io.Writer, rows []compareRow) error {
	switch {
	case f.json:
		return writeJSON(w, rows)
	case f.csv:
		return report.WriteCSV(w, f.cells(rows))
	}
	for i, rows := range slices.Collect(slices.Chunk(rows, len(topology.Protocols()))) {
		if i > 0 {
			fmt.Fprintln(w)
		}
		f.printTask(w, rows)
	}
	fmt.Fprintln(w, "\nBOUND and MARGIN are the timeline's, and hold where TIMING is proved.")
	fmt.Fprintln(w, "Processor time and bytes are per replica and cycle. nobft and norep are baselines:")
	fmt.Fprintln(w, "nobft reaches no agreement, and norep tolerates no faulty replica.")
	fmt.Fprintln(w, "s-gbb and t-cons tolerate replicas that crash, but not Byzantine ones.")
	if f.measure == "lab" {
		fmt.Fprintln(w, "The lab ran each protocol on a timeline that this host can meet. LAB BOUND is its bound.")
	}
	return nil
}

func (f *compareFlags) printTask(w io.Writer, rows []compareRow) {
	table := [][]string{{rows[0].Task, "REPLICAS", "CORES", "BOUND", "MARGIN", "PROCESSOR", "BYTES IN"}}
	if f.measure != "" {
		table[0] = append(table[0], "P50", "P99", "MAX")
	}
	if f.measure == "lab" {
		table[0] = append(table[0], "LAB BOUND")
	}
	columns := len(table[0])
	table[0] = append(table[0], "TIMING")
	for _, r := range rows {
		line := []string{"  " + r.label, fmt.Sprint(r.Replicas)}
		if r.Bound != nil {
			line = append(line, fmt.Sprint(*r.Cores), boundText(*r.Bound), atLeastText(*r.Margin),
				boundText(*r.Processor), fmt.Sprint(*r.Bytes))
		}
		if m := r.Measured; m != nil {
			line = append(line, units.Millis(m.Latency.P50), units.Millis(m.Latency.P99), units.Millis(m.Latency.Max),
				boundText(m.Bound))
		}
		line = append(line, slices.Repeat([]string{"-"}, columns)...)
		table = append(table, append(line[:columns], cmp.Or(fmt.Sprint(orBlank(r.Timing)), "-"), r.remark))
	}
	printAligned(w, "lrrrrrrrrrr"[:columns]+"ll", table)
}

// cells returns the rows, after a header row, for CSV and HTML output.
func (f *compareFlags) cells(rows []compareRow) [][]any {
	table := [][]any{{"task", "protocol", "broadcast", "filtering", "replicas", "cores", "bound_ns", "margin_ns",
		"processor_ns", "received_bytes", "fits", "problem"}}
	if f.measure != "" {
		table[0] = append(table[0], "fabric", "verdict", "cycles", "run_bound_ns", "latency_p50_ns", "latency_p99_ns",
			"latency_max_ns")
	}
	for _, r := range rows {
		line := []any{
			r.Task, r.Protocol, r.Broadcast, orBlank(r.Filtering), r.Replicas, orBlank(r.Cores),
			orBlank(r.Bound), orBlank(r.Margin), orBlank(r.Processor), orBlank(r.Bytes), r.Fits, r.Problem,
		}
		if m := r.Measured; m != nil {
			line = append(line, m.Fabric, m.Verdict, m.Cycles, m.Bound, m.Latency.P50, m.Latency.P99, m.Latency.Max)
		}
		line = append(line, slices.Repeat([]any{""}, len(table[0])-len(line))...)
		table = append(table, append(line, orBlank(r.Timing)))
	}
	table[0] = append(table[0], "timing")
	return table
}
