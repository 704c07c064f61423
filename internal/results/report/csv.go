package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
)

// CSV writes one row for each task. For a run without tasks, it writes FlowsCSV instead.
func CSV(out io.Writer, r *checker.Report) error {
	if len(r.Tasks) == 0 {
		return FlowsCSV(out, r)
	}
	rows := [][]any{{
		"task", "protocol", "fabric", "verdict",
		"cycles", "disagreements", "wrong_outputs", "missed_outputs", "late_cycles",
		"planned_period_ns", "period_ns", "send_delay_ns", "deadline_ns", "bound_ns",
		"latency_min_ns", "latency_p50_ns", "latency_p99_ns", "latency_max_ns",
		"network_ns", "waiting_ns", "execution_ns", "execution_max_ns", "wcet_ns", "jitter_ns", "early_percent",
	}}
	for _, t := range r.Tasks {
		rows = append(rows, []any{
			t.Name, t.Protocol, r.Fabric, r.Verdict,
			t.Cycles, t.Disagreements, t.WrongOutputs, t.MissedOutputs, t.LateCycles,
			t.PlannedPeriod, t.Period, r.SendDelay, t.Deadline, t.Bound,
			t.Latency.Min, t.Latency.P50, t.Latency.P99, t.Latency.Max,
			t.Spent.Network, t.Spent.Waiting, t.Spent.Execution, SlowestStep(&t), t.WCET,
			t.Jitter, EarlyPercent(&t),
		})
	}
	return WriteCSV(out, rows)
}

// SlowestStep returns the cell of a task's longest measured execution time. It is blank if none was measured.
func SlowestStep(t *checker.Task) any {
	if t.Execution == nil {
		return ""
	}
	return t.Execution.Max
}

// EarlyPercent returns the cell of the share of a task's cycles that were decided early, rounded down
// so that 100 means every cycle. It is blank for a task that always waits for the close.
func EarlyPercent(t *checker.Task) any {
	if t.Early == nil {
		return ""
	}
	return fmt.Sprintf("%.2f", float64(t.Early.Cycles*1e4/max(1, t.Cycles))/100)
}

// WriteCSV writes rows as CSV. Durations become nanoseconds, and text that a
// spreadsheet would run as a formula gets a leading apostrophe.
func WriteCSV(out io.Writer, rows [][]any) error {
	text := make([][]string, len(rows))
	for i, row := range rows {
		for _, cell := range row {
			switch v := cell.(type) {
			case time.Duration:
				cell = int64(v)
			case string:
				if strings.IndexAny(v, "=+-@\t\r") == 0 {
					cell = "'" + v
				}
			}
			text[i] = append(text[i], fmt.Sprint(cell))
		}
	}
	return csv.NewWriter(out).WriteAll(text)
}
