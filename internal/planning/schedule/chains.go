package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/plan"
)

// LinkChains moves the offset of each task that follows another to the first time at which its input is
// ready, and sets its ChainBound. A task that has cores moves only by whole periods.
func LinkChains(tasks []plan.Task) {
	followers := map[string][]*plan.Task{}
	for i := range tasks {
		if t := &tasks[i]; t.After != "" {
			followers[t.After] = append(followers[t.After], t)
		}
	}
	var link func(before *plan.Task, sensed time.Duration)
	link = func(before *plan.Task, sensed time.Duration) {
		next := followers[before.Name]
		delete(followers, before.Name)
		for _, t := range next {
			ready, wait := before.Offset+protospec.Handover(before), time.Duration(0)
			if len(t.Cores) > 0 {
				wait = mod(t.Offset-ready, t.Period)
			}
			t.Offset = ready + wait
			t.ChainBound = t.Offset - sensed + t.Bound
			link(t, sensed)
		}
	}
	for i := range tasks {
		if t := &tasks[i]; t.After == "" {
			link(t, t.Offset)
		}
	}
}

// firstOfChains returns, for each task in a chain, the name of the task at which the chain starts.
func firstOfChains(tasks []plan.Task) map[string]string {
	before := map[string]string{}
	for i := range tasks {
		if t := &tasks[i]; t.After != "" {
			before[t.Name] = t.After
		}
	}
	first := map[string]string{}
	for name := range before {
		at := name
		for steps := 0; before[at] != "" && steps < len(before); steps++ {
			at = before[at]
		}
		first[name], first[at] = at, at
	}
	return first
}

// linkJobs tells each job which others follow it. The most urgent of those comes first.
func (t *table) linkJobs() {
	byName := map[string]*periodicExecution{}
	for _, j := range t.jobs {
		byName[j.task.Name] = j
	}
	for _, j := range t.jobs {
		if before := byName[j.task.After]; before != nil && j.task.After != "" {
			j.follows, t.hasChains = true, true
			before.followers = append(before.followers, j)
		}
	}
	for _, j := range t.jobs {
		if !j.follows {
			j.setSlack(0)
		}
	}
}

// setSlack finds how long j and each job behind it may wait for cores. Lead is the least time from the
// send of the chain's sensors to the send of j's input.
func (j *periodicExecution) setSlack(lead time.Duration) {
	j.slack = j.task.Deadline - lead - j.task.Bound
	if j.slack < 0 { // no schedule helps, and the missed deadline is reported
		j.slack = never
	}
	for _, next := range j.followers {
		next.setSlack(lead + protospec.Handover(j.task))
		j.slack = min(j.slack, next.slack)
	}
	slices.SortStableFunc(j.followers, func(a, b *periodicExecution) int { return cmp.Compare(a.slack, b.slack) })
}

// maxChainStarts is how many starts are tried for one chain.
const maxChainStarts = 32

// placeChain places a job together with all that follow it, or none of them. If one has to wait for a
// core, it tries the whole chain later, and keeps the start with the least wait.
func (t *table) placeChain(first *periodicExecution) bool {
	placed := len(t.placed)
	from := t.earliestStart(first, t.config.Cores)
	if from == never {
		return false
	}
	best, least, until := never, never, from+first.period
	for try := 0; try < maxChainStarts && from < until && least > 0; try++ {
		w := t.placeFrom(first, from)
		for len(t.placed) > placed {
			t.pop()
		}
		if w.longest < least && (!w.missesDeadline || t.acceptsLateChains) {
			best, least = from, w.longest
		}
		if w.longest == never || placed == 0 {
			break
		}
		from = first.start + max(w.shortest, 1)
	}
	if best == never {
		return false
	}
	t.stepsLeft += heuristicSteps // repeating what has succeeded must not run out of steps
	t.placeFrom(first, best)
	t.stepsLeft -= heuristicSteps
	return true
}

// chainWaits says how long the jobs of a chain wait for cores.
type chainWaits struct {
	longest        time.Duration // summed from the chain's start; never if a job has no room
	shortest       time.Duration // of the single waits above 0
	missesDeadline bool
}

// placeFrom places a chain's first job no sooner than from, and each other as soon as it can start.
func (t *table) placeFrom(first *periodicExecution, from time.Duration) (w chainWaits) {
	var place func(j *periodicExecution, ready, waited time.Duration)
	place = func(j *periodicExecution, ready, waited time.Duration) {
		if j.start = t.earliestStartFrom(j, ready, t.config.Cores); j.start == never {
			w.longest = never
			return
		}
		t.takeCores(j)
		if wait := j.start - ready; j != first && wait > 0 {
			waited += wait
			w.shortest = min(cmp.Or(w.shortest, wait), wait)
		}
		w.longest = max(w.longest, waited)
		w.missesDeadline = w.missesDeadline || waited > j.slack
		handover := j.start - j.task.Execute.From + protospec.Handover(j.task)
		for _, next := range j.followers {
			if w.longest != never {
				place(next, handover+next.task.Execute.From, waited)
			}
		}
	}
	place(first, from, 0)
	return w
}
