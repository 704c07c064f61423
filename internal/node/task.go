package node

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/node/app/fields"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/replica"
)

// task holds what all roles of one node in one task share.
type task struct {
	*record.Task
	node    *Node
	index   int // the index among the run's tasks
	app     replica.App
	appTask replica.Task // the task as its app sees it
	spec    protospec.Task
	rank    func([]byte) float64 // nil if the app does not order its values
	wcet    time.Duration
	source  *source // nil unless the task follows another

	warned []warningKey // the warnings that the user has been given

	firstPeriod    int64         // the number of periods from the TAI epoch to cycle 0
	firstCycle     int64         // this node's first cycle; above 0 after a restart
	cycleCount     int64         // the number of cycles in the run
	cycleZeroStart time.Duration // the start of cycle 0
}

// joinTask gives the node its roles in a task.
func (n *Node) joinTask(index int) error {
	taskDef := &n.Plan.Topology.Tasks[index]
	t := &task{
		Task:           &n.Run.Tasks[index],
		node:           n,
		index:          index,
		firstPeriod:    n.Run.FirstPeriod(index),
		cycleCount:     n.Run.CycleCount(index),
		cycleZeroStart: n.Run.CycleStart(index, 0),
	}
	if n.Resume > 0 {
		ready := n.Resume + StartupListenTime(n.Run)
		t.firstCycle = max(0, int64((ready-t.cycleZeroStart-t.Rounds[inputRound].Receive.From)/t.Period)+1)
	}
	t.appTask, t.wcet = describeTask(taskDef), taskDef.WCET
	t.appTask.Period = cmp.Or(t.PlannedPeriod, t.Period)
	t.spec = protospec.Of(n.Plan.Topology, taskDef, &t.Task.Task)
	if !t.spec.Matches(t.Rounds) {
		return fmt.Errorf("the plan's rounds are not those of %s; route the topology again", t.Protocol)
	}
	var err error
	if t.app, err = n.Apps.Task(taskDef.App); err != nil {
		return err
	}
	t.rank = t.rankFunc()
	t.source = sourceOf(n.Plan, &t.Task.Task)
	for _, part := range []struct {
		nodes   []string
		addRole func(t *task, index int) error
	}{{taskDef.Sensors, addSensorRole}, {t.Replicas, addReplicaRole}, {t.Actuators, addActuatorRole}} {
		if i := slices.Index(part.nodes, n.Name); i >= 0 {
			if n.Resume > 0 {
				t.record(record.NewResumed(t.firstCycle))
			}
			if err := part.addRole(t, i); err != nil {
				return fmt.Errorf("app %q: %w", t.app.Name(), err)
			}
		}
	}
	return nil
}

func (t *task) start(cycle int64) time.Duration {
	return t.cycleZeroStart + time.Duration(cycle)*t.Period
}

// appTime converts a time within a cycle to the app's scale, on which the period is never lengthened.
func (t *task) appTime(at time.Duration) time.Duration {
	return time.Duration(float64(at) * (float64(t.appTask.Period) / float64(t.Period)))
}

func (t *task) rankOf(value []byte) float64 {
	if t.rank == nil || value == nil {
		return 0
	}
	return t.rank(value)
}

// recordFields records each field of a value that the app declares.
func (t *task) recordFields(kind record.Kind, cycle int64, declared []fields.Field, value []byte) {
	for i, field := range declared {
		t.record(record.NewField(kind, cycle, i, field.Number(value)))
	}
}

func (t *task) record(e record.Event) {
	e.Task = t.index
	t.node.record(e)
}

func (t *task) roundOf(kind plan.Kind) int {
	return slices.IndexFunc(t.Rounds, func(r plan.Round) bool { return r.Kind == kind })
}

// role is a sensor, replica or actuator. It runs the same list of steps in every cycle.
type role struct {
	task  *task
	steps []step
	cycle int64
	next  int           // the index of the next step
	due   time.Duration // the time of the next step
}

type step struct {
	at time.Duration // from the start of the cycle
	do func(cycle int64)
}

// addRole adds a role with the given steps. Steps with equal times keep their order.
func (t *task) addRole(steps ...step) *role {
	slices.SortStableFunc(steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	r := &role{task: t, steps: steps, cycle: t.firstCycle}
	r.schedule()
	t.node.roles = append(t.node.roles, r)
	return r
}

func (r *role) step() {
	r.steps[r.next].do(r.cycle)
	r.next++
	if r.next == len(r.steps) {
		r.next = 0
		r.cycle++
	}
	r.schedule()
}

func (r *role) schedule() {
	r.due = Never
	if r.cycle < r.task.cycleCount {
		r.due = r.task.start(r.cycle) + r.steps[r.next].at
	}
}
