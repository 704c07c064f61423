package checker

import (
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Flow holds the results of one flow at one destination.
type Flow struct {
	Name       string        `json:"name"`
	To         string        `json:"to"`
	PlannedBAG time.Duration `json:"planned_bag_ns"`
	BAG        time.Duration `json:"bag_ns"`
	Sent       int64         `json:"sent"`
	Lost       int64         `json:"lost"` // frames that arrived on no plane
	Min        time.Duration `json:"min_ns"`
	Mean       time.Duration `json:"mean_ns"`
	Max        time.Duration `json:"max_ns"`
	Jitter     time.Duration `json:"jitter_ns"`   // Max minus Min
	Bound      time.Duration `json:"bound_ns"`    // 0 if there is none
	Deadline   time.Duration `json:"deadline_ns"` // 0 if there is none
	// Median is within 2%. It is 0 if the record has none, or the destination restarted.
	Median time.Duration `json:"median_ns,omitempty"`
}

// Late reports whether a frame passed the flow's deadline.
func (f *Flow) Late() bool { return f.Deadline > 0 && f.Max > f.Deadline }

func (f *Flow) lossText() string {
	return fmt.Sprintf("%d of %d frames arrived on no plane, and no fault explains it", f.Lost, f.Sent)
}

type flowEnd struct {
	flow int
	node string
}

// flowTallies keeps the latest totals of each end of a flow, with one entry for each start of its node.
type flowTallies map[flowEnd][]record.Tally

func (f flowTallies) add(e *record.Event) {
	end := flowEnd{e.Tally.Flow, e.Node}
	starts := f[end]
	if last := len(starts) - 1; last >= 0 && starts[last].Since == e.Tally.Since {
		starts = starts[:last]
	}
	f[end] = append(starts, e.Tally)
}

func (f flowTallies) total(flow int, node string) (sum record.Tally) {
	for _, t := range f[flowEnd{flow, node}] {
		if sum.Frames == 0 {
			sum.Min, sum.Max, sum.Median = t.Min, t.Max, t.Median
		} else if t.Frames > 0 {
			sum.Median = 0
			sum.Min = min(sum.Min, t.Min)
			sum.Max = max(sum.Max, t.Max)
		}
		sum.Frames += t.Frames
		sum.Sum += t.Sum
		sum.Due = max(sum.Due, t.Due)
		sum.Final = t.Final
	}
	return sum
}

// result returns the row of a flow's destination, and whether both ends have recorded their final totals.
func (f flowTallies) result(index int, flow *record.Flow, destination int) (row Flow, finished bool) {
	to := flow.To[destination]
	source := f.total(index, flow.From)
	got := f.total(index, to)
	row = Flow{
		Name: flow.Name, To: to, PlannedBAG: flow.PlannedBAG, BAG: flow.BAG, Bound: flow.Bounds[destination],
		Sent: got.Due, Min: got.Min, Max: got.Max, Jitter: got.Max - got.Min, Median: got.Median,
	}
	finished = source.Final && got.Final
	// If the run was stopped early, the two ends recorded their totals at different times.
	if finished || got.Frames == 0 && len(f[flowEnd{index, to}]) > 0 {
		row.Sent = source.Due
	}
	row.Lost = max(0, row.Sent-got.Frames)
	if got.Frames > 0 {
		row.Mean = got.Sum / time.Duration(got.Frames)
	}
	return row, finished
}
