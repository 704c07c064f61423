package checker

import (
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Flow holds the results of one flow at one destination. It does not affect the verdict.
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
	Jitter     time.Duration `json:"jitter_ns"` // Max minus Min
	Bound      time.Duration `json:"bound_ns"`  // 0 if there is none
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
			sum.Min, sum.Max = t.Min, t.Max
		} else if t.Frames > 0 {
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

func (f flowTallies) results(flows []record.Flow) []Flow {
	rows := []Flow{}
	for i, flow := range flows {
		source := f.total(i, flow.From)
		for j, to := range flow.To {
			got := f.total(i, to)
			row := Flow{Name: flow.Name, To: to, PlannedBAG: flow.PlannedBAG, BAG: flow.BAG, Bound: flow.Bounds[j],
				Sent: got.Due, Min: got.Min, Max: got.Max, Jitter: got.Max - got.Min}
			// If the run was stopped early, the two ends recorded their totals at different times.
			if source.Final && got.Final || got.Frames == 0 {
				row.Sent = source.Due
			}
			row.Lost = max(0, row.Sent-got.Frames)
			if got.Frames > 0 {
				row.Mean = got.Sum / time.Duration(got.Frames)
			}
			rows = append(rows, row)
		}
	}
	return rows
}
