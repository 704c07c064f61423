package verify

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// core is one processor core of a replica.
type core struct {
	replica string
	number  int
}

// checkSchedule proves that no core ever has two executions to run at once.
func (v *verifier) checkSchedule() {
	users := map[core][]*plan.Task{}
	reported := map[[2]*plan.Task]bool{}
	for i := range v.plan.Tasks {
		t := &v.plan.Tasks[i]
		v.checkSlots(t)
		for _, c := range v.coresOf(t) {
			for _, other := range users[c] {
				if pair := [2]*plan.Task{other, t}; collide(other, t) && !reported[pair] {
					reported[pair] = true
					v.fail(Schedule, "tasks %q and %q would execute at once on core %d of %s: %s, and %s",
						other.Name, t.Name, c.number, c.replica, executionTimes(other), executionTimes(t))
				}
			}
			users[c] = append(users[c], t)
		}
	}
}

// coresOf returns the task's valid cores, and records a failure for the others.
func (v *verifier) coresOf(t *plan.Task) (cores []core) {
	if len(t.Cores) == 0 {
		v.fail(Capacity, "task %q is not scheduled: "+
			"it has no cores, so its executions may run into those of other tasks", t.Name)
		return nil
	}
	if len(t.Cores) != len(t.Replicas) {
		v.fail(Schedule, "task %q lists cores for %d replicas, but runs on %d", t.Name, len(t.Cores), len(t.Replicas))
		return nil
	}
	have := v.plan.Topology.Schedule.Cores
	for i, replica := range t.Replicas {
		numbers := slices.Compact(slices.Sorted(slices.Values(t.Cores[i])))
		if len(numbers) != t.Parallel || len(t.Cores[i]) != t.Parallel {
			v.fail(Schedule, "task %q has cores %v of %s, but needs %d different ones",
				t.Name, t.Cores[i], replica, t.Parallel)
		}
		for _, n := range numbers {
			if n < 0 || n >= have {
				v.fail(Schedule, "task %q executes on core %d of %s, whose cores are 0 to %d",
					t.Name, n, replica, have-1)
				continue
			}
			cores = append(cores, core{replica, n})
		}
	}
	return cores
}

// collide reports whether some execution of a overlaps some execution of b. Over
// all cycles, the distances between their starts are exactly one distance plus
// the multiples of the periods' greatest common divisor, so the two nearest decide.
func collide(a, b *plan.Task) bool {
	lengthA := a.Execute.To - a.Execute.From
	lengthB := b.Execute.To - b.Execute.From
	if lengthA == 0 || lengthB == 0 {
		return false
	}
	gcd := a.Period
	for rest := b.Period; rest != 0; {
		gcd, rest = rest, gcd%rest
	}
	distance := (b.Offset + b.Execute.From) - (a.Offset + a.Execute.From)
	after := (distance%gcd + gcd) % gcd
	return after < lengthA || gcd-after < lengthB
}

func executionTimes(t *plan.Task) string {
	return "from " + units.Duration(t.Offset+t.Execute.From) + " to " + units.Duration(t.Offset+t.Execute.To) +
		" every " + units.Duration(t.Period)
}

// checkSlots checks that a task's scheduled times are multiples of the slot.
func (v *verifier) checkSlots(t *plan.Task) {
	slot := v.plan.Topology.Schedule.Slot
	onSlot := func(what string, at time.Duration) {
		if slot > 0 && at%slot != 0 {
			v.fail(Schedule, "task %q %s %s, which is not a multiple of the slot of %s",
				t.Name, what, units.Duration(at), units.Duration(slot))
		}
	}
	offset := t.Offset
	if t.After != "" {
		offset %= t.Period
	}
	onSlot("has an offset of", offset)
	onSlot("executes from", t.Execute.From)
	onSlot("executes until", t.Execute.To)
	for _, r := range t.Rounds {
		onSlot("sends its "+r.Name+" round at", r.Send.From)
	}
}
