package planner

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/schedule"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func hasChains(topo *topology.Topology) bool {
	return slices.ContainsFunc(topo.Tasks, func(t topology.Task) bool { return t.After != "" })
}

func missesItsDeadline(t plan.Task) bool { return t.EndToEnd() > t.Deadline }

// timelines returns the timeline of every task, as if none of a chain had to wait for a core.
func (d *draft) timelines() []plan.Task {
	tasks := make([]plan.Task, len(d.tasks))
	for i := range tasks {
		tasks[i] = d.timeline(i)
	}
	schedule.LinkChains(tasks)
	return tasks
}

// stageDeadlines returns, for each task, the greatest bound of its own with which it and all that follow
// it can meet their deadlines. The other tasks of its chain are taken to have their shortest routes.
func (d *draft) stageDeadlines() []time.Duration {
	deadlines := make([]time.Duration, len(d.tasks))
	for i := range deadlines {
		deadlines[i] = d.topo.Tasks[i].Deadline
	}
	if !hasChains(d.topo) {
		return deadlines
	}
	shortest := make([]plan.Task, len(d.tasks))
	for i := range shortest {
		streams, _ := d.directStreams(d.spec(i)) // routeTasks has reported any error
		shortest[i] = timeline.Build(d.topo, d.spec(i), latenciesOf(streams))
	}
	schedule.LinkChains(shortest)
	for i, margin := range chainMargins(shortest) {
		deadlines[i] = shortest[i].Bound + margin
	}
	return deadlines
}

// chainMargins returns, for each task, the least margin to a deadline among itself and all that follow it.
func chainMargins(tasks []plan.Task) []time.Duration {
	index := map[string]int{}
	margins := make([]time.Duration, len(tasks))
	for i, t := range tasks {
		index[t.Name], margins[i] = i, t.Deadline-t.EndToEnd()
	}
	for i := range tasks {
		for at := i; tasks[at].After != "" && margins[index[tasks[at].After]] > margins[i]; {
			at = index[tasks[at].After]
			margins[at] = margins[i]
		}
	}
	return margins
}

// failChains gives a problem to each task that cannot run without one that has a problem: it
// follows that task, or has no actuators and no other task left to follow it.
func (t *protocolTrial) failChains() {
	for changed := hasChains(&t.topo); changed; {
		changed = false
		followed := map[string]bool{}
		for _, spec := range t.topo.Tasks {
			followed[spec.After] = followed[spec.After] || t.rows[spec.Name].Problem == ""
		}
		for _, spec := range t.topo.Tasks {
			switch row := t.rows[spec.Name]; {
			case row.Problem != "":
			case spec.After != "" && t.rows[spec.After].Problem != "":
				row.Problem, changed = fmt.Sprintf("it follows %q, which does not fit", spec.After), true
			case len(spec.Actuators) == 0 && !followed[spec.Name]:
				row.Problem, changed = "it has no actuators, and no task that follows it fits", true
			}
		}
	}
}
