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

// runWithKills runs one process through the run. At the start of each of its kill
// faults the process gets SIGKILL, and at the end a new one is started.
func (l *lab) runWithKills(
	ctx context.Context, proc *agentProcess, run *record.Run, sink func(*record.Event),
) (frames []int64, err error) {
	kills := slices.DeleteFunc(slices.Clone(run.Faults), func(f record.Fault) bool {
		return !f.Kills || f.Name != proc.name || f.From >= run.End()
	})
	slices.SortFunc(kills, func(a, b record.Fault) int { return cmp.Compare(a.From, b.From) })
	for _, kill := range kills {
		timer := time.AfterFunc(kill.From-l.clock.Now(), proc.kill)
		frames, err = proc.runAndReadRecord(run, sink)
		if timer.Stop() {
			return frames, err // the process ended before it was due to be killed
		}
		if kill.To >= run.End() {
			return nil, nil
		}
		if err := sleep(ctx, kill.To-l.clock.Now()); err != nil {
			return nil, err
		}
		setup := proc.setup
		setup.Restart = true
		if proc, err = l.startAgent(setup); err != nil {
			return nil, err
		}
		defer agentProcesses{proc}.killAndWait()
		defer context.AfterFunc(ctx, proc.kill)()
		if err := proc.sendSetup(); err != nil {
			return nil, err
		}
	}
	return proc.runAndReadRecord(run, sink)
}

// addFramesLostToKills adds, for each kill fault, the frames that the node was planned
// to send or receive during the fault. No process was running to count them.
func addFramesLostToKills(p *plan.Plan, run *record.Run, frames []int64) {
	pipes := servicespec.ByLabel(servicespec.Services(p.Topology))
	for i, f := range run.Faults {
		if !f.Kills {
			continue
		}
		downtime := max(0, min(f.To, run.End())-max(f.From, run.FirstTickStart()))
		for _, c := range p.Channels {
			task := slices.IndexFunc(run.Tasks, func(t record.Task) bool { return t.Name == c.Task })
			if c.Source != f.Name && !slices.Contains(c.Destinations, f.Name) {
				continue
			}
			if c.Pipe != "" {
				frames[i] += int64(downtime/p.Services[pipes[c.Pipe].Service].Period) * int64(pipes[c.Pipe].Frames)
			}
			if task < 0 {
				continue
			}
			for _, round := range run.Tasks[task].Rounds {
				if round.Kind == c.Kind {
					frames[i] += int64(downtime/run.Tasks[task].Period) * int64(protospec.Frames(round))
				}
			}
		}
	}
}
