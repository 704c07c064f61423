package lab

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// live plays a node through the run. For each fault that kills it, its process
// gets SIGKILL, and a new one starts when the fault ends.
func (l *lab) live(
	ctx context.Context, proc *process, run *record.Run, sink func(*record.Event),
) (frames []int64, err error) {
	kills := slices.DeleteFunc(slices.Clone(run.Faults), func(f record.Fault) bool {
		return !f.Kills || f.Name != proc.name || f.From >= run.End()
	})
	slices.SortFunc(kills, func(a, b record.Fault) int { return cmp.Compare(a.From, b.From) })
	for _, kill := range kills {
		timer := time.AfterFunc(kill.From-l.clock.Now(), proc.kill)
		frames, err = proc.play(run, sink)
		if timer.Stop() {
			return frames, err // it ended of itself
		}
		if kill.To >= run.End() {
			return nil, nil
		}
		if err := pause(ctx, kill.To-l.clock.Now()); err != nil {
			return nil, err
		}
		o := proc.order
		o.Restart = true
		if proc, err = l.start(o); err != nil {
			return nil, err
		}
		defer cast{proc}.dismiss()
		defer context.AfterFunc(ctx, proc.kill)()
		if err := proc.brief(); err != nil {
			return nil, err
		}
	}
	return proc.play(run, sink)
}

// countKills adds the frames that the plan had each killed node send or receive
// while it was dead. Nothing is there to count them.
func countKills(p *plan.Plan, run *record.Run, frames []int64) {
	pipes := servicespec.ByLabel(servicespec.Services(p.Topology))
	for i, f := range run.Faults {
		if !f.Kills {
			continue
		}
		dead := max(0, min(f.To, run.End())-max(f.From, run.Zero()))
		for _, c := range p.Channels {
			task := slices.IndexFunc(run.Tasks, func(t record.Task) bool { return t.Name == c.Task })
			if c.Source != f.Name && !slices.Contains(c.Destinations, f.Name) {
				continue
			}
			if c.Pipe != "" {
				frames[i] += int64(dead/p.Services[pipes[c.Pipe].Service].Period) * int64(pipes[c.Pipe].Frames)
			}
			if task < 0 {
				continue
			}
			for _, round := range run.Tasks[task].Rounds {
				if round.Kind == c.Kind {
					frames[i] += int64(dead/run.Tasks[task].Period) * int64(protospec.Frames(round))
				}
			}
		}
	}
}
