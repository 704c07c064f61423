package schedule

import (
	"slices"
	"time"
)

// outcome is the result of a search for a schedule.
type outcome int

const (
	found outcome = iota
	impossible
	gaveUp
)

// search spends up to half of the steps on other orders, and the rest on backtracking.
func (t *table) search(steps int64) outcome {
	t.stepsLeft = steps / 2
	if t.reorder() {
		return found
	}
	if t.hasChains { // the normal form of the backtracker does not hold for them
		return gaveUp
	}
	t.stepsLeft += steps / 2
	return t.backtrack()
}

// A backtracker tries every schedule in a normal form. In any schedule, the jobs outside
// some set can be moved earlier together until one of them starts exactly when a job in
// the set ends. So it is enough to fix one job, and to start each further job at the end
// of a placed one. The work therefore does not depend on the size of a slot.
type backtracker struct {
	*table
	order []*periodicExecution
	// tried[i] is the number of placed jobs after which order[i] has already been tried.
	tried []int
}

func (t *table) backtrack() outcome {
	t.clear()
	b := backtracker{t, t.sorted(longestInRateGroup), make([]int, len(t.jobs))}
	if !t.place(b.order[0], earliestFit) {
		return gaveUp
	}
	switch {
	case b.extend():
		return found
	case t.stepsLeft > 0 && t.aligned:
		return impossible
	}
	return gaveUp
}

// extend places all remaining jobs. If it fails, it leaves the table unchanged.
func (b backtracker) extend() bool {
	if len(b.placed) == len(b.order) {
		return true
	}
	if slices.ContainsFunc(b.order, func(j *periodicExecution) bool {
		return !j.placed && b.earliestStart(j, b.config.Cores) == never
	}) {
		return false
	}
	before := slices.Clone(b.tried)
	for i, j := range b.order {
		if j.placed || b.tried[i] == len(b.placed) {
			continue
		}
		if b.tryStarts(j, b.tried[i]) {
			return true
		}
		// The starts that failed for j would also fail for any identical job.
		for k := i; k < len(b.order) && byRateGroup(j, b.order[k]) == 0 && b.order[k].length == j.length; k++ {
			if k == i || b.aligned && slices.Equal(j.hosts, b.order[k].hosts) {
				b.tried[k] = len(b.placed)
			}
		}
	}
	copy(b.tried, before)
	return false
}

// tryStarts tries to start j at the end of each execution of the jobs in b.placed[tried:].
func (b backtracker) tryStarts(j *periodicExecution, tried int) bool {
	repeatInterval := b.repeatInterval(j, b.placed)
	for i := tried; i < len(b.placed); i++ {
		other := b.placed[i]
		if !j.sharesHost(other) {
			continue
		}
		circle := gcd(j.period, other.period)
		for end := mod(other.start+other.length, circle); end < repeatInterval && b.stepsLeft > 0; end += circle {
			b.stepsLeft -= int64(i + 1)
			if slices.ContainsFunc(b.placed[:i], func(earlier *periodicExecution) bool {
				return startsAtEndOf(j, end, earlier)
			}) {
				continue
			}
			if j.start = b.alignToSlot(j, end); b.tryCores(j) {
				return true
			}
		}
	}
	return false
}

// startsAtEndOf reports whether j, at that start, directly follows an execution of other on a shared host.
func startsAtEndOf(j *periodicExecution, start time.Duration, other *periodicExecution) bool {
	return mod(start-other.start-other.length, gcd(j.period, other.period)) == 0 && j.sharesHost(other)
}

func (b backtracker) tryCores(j *periodicExecution) bool {
	free := make([][]int, len(j.hosts))
	for i, h := range j.hosts {
		if free[i] = b.freeCores(nil, j, h); len(free[i]) < j.width {
			return false
		}
		j.cores[i] = j.cores[i][:0]
	}
	return b.chooseCores(j, free, 0, 0)
}

// chooseCores picks j's remaining cores on one host from free[host][from:], and then
// its cores on the later hosts.
func (b backtracker) chooseCores(j *periodicExecution, free [][]int, host, from int) bool {
	if host == len(j.hosts) {
		b.push(j)
		if b.extend() {
			return true
		}
		b.pop()
		return false
	}
	have := len(j.cores[host])
	if have == j.width {
		return b.chooseCores(j, free, host+1, 0)
	}
	for i := from; i+j.width-have <= len(free[host]) && b.stepsLeft > 0; i++ {
		b.stepsLeft--
		core := free[host][i]
		j.cores[host] = append(j.cores[host], core)
		if b.chooseCores(j, free, host, i+1) {
			return true
		}
		j.cores[host] = j.cores[host][:have]
		if len(j.hosts[host].cores[core]) == 0 {
			break // all empty cores are equivalent, and they come last
		}
	}
	return false
}
