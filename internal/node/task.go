package node

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/replica"
)

// task is what the roles of one node in one task share.
type task struct {
	*record.Task
	node  *Node
	index int
	app   replica.App
	sizes replica.Task
	shape protospec.Task
	rank  func([]byte) float64 // nil if the app gives no order
	wcet  time.Duration

	complaints [][2]string // each call and cause that the user has been told of

	first int64         // periods from the epoch to cycle 0
	from  int64         // this node's first cycle
	count int64         // of cycles
	zero  time.Duration // the start of cycle 0
}

// join gives the node its roles in a task.
func (n *Node) join(index int) error {
	source := &n.Plan.Topology.Tasks[index]
	t := &task{
		Task: &n.Run.Tasks[index], node: n, index: index,
		first: n.Run.First(index), count: n.Run.Count(index), zero: n.Run.CycleStart(index, 0),
	}
	if n.Resume > 0 {
		t.from = max(0, int64((n.Resume+StartupListenTime(n.Run)-t.zero-t.Rounds[inputRound].Receive.From)/t.Period)+1)
	}
	t.sizes, t.wcet = describe(source), source.WCET
	t.sizes.Period = cmp.Or(t.PlannedPeriod, t.Period)
	if t.shape = protospec.Of(n.Plan.Topology, source, &t.Task.Task); !t.shape.Matches(t.Rounds) {
		return fmt.Errorf("the plan's rounds are not those of %s; route the topology again", t.Protocol)
	}
	var err error
	if t.app, err = n.Apps.Task(source.App); err != nil {
		return err
	}
	t.rank = t.ranking()
	for _, part := range []struct {
		nodes []string
		play  func(t *task, index int) error
	}{{t.Sensors, playSensor}, {t.Replicas, playReplica}, {t.Actuators, playActuator}} {
		if i := slices.Index(part.nodes, n.Name); i >= 0 {
			if n.Resume > 0 {
				t.record(record.NewResumed(t.from))
			}
			if err := part.play(t, i); err != nil {
				return fmt.Errorf("app %q: %w", t.app.Name(), err)
			}
		}
	}
	return nil
}

func (t *task) start(cycle int64) time.Duration { return t.zero + time.Duration(cycle)*t.Period }

func (t *task) rankOf(value []byte) float64 {
	if t.rank == nil || value == nil {
		return 0
	}
	return t.rank(value)
}

func (t *task) record(e record.Event) {
	e.Task = t.index
	t.node.record(e)
}

func (t *task) roundOf(kind plan.Kind) int {
	return slices.IndexFunc(t.Rounds, func(r plan.Round) bool { return r.Kind == kind })
}

// role walks through the same steps in every cycle.
type role struct {
	task  *task
	steps []step
	cycle int64
	next  int
	due   time.Duration
}

type step struct {
	at time.Duration // from the start of the cycle
	do func(cycle int64)
}

// play adds a role. Steps at the same time keep their order.
func (t *task) play(steps ...step) *role {
	slices.SortStableFunc(steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	r := &role{task: t, steps: steps, cycle: t.from}
	r.schedule()
	t.node.roles = append(t.node.roles, r)
	return r
}

func (r *role) step() {
	r.steps[r.next].do(r.cycle)
	if r.next++; r.next == len(r.steps) {
		r.next = 0
		r.cycle++
	}
	r.schedule()
}

func (r *role) schedule() {
	r.due = Never
	if r.cycle < r.task.count {
		r.due = r.task.start(r.cycle) + r.steps[r.next].at
	}
}
