package schedule

import (
	"slices"
	"time"
)

type outcome int

const (
	found outcome = iota
	impossible
	gaveUp
)

// search spends up to half of the steps on other orders, and the rest on backtracking.
func (t *table) search(steps int64) outcome {
	t.steps = steps / 2
	if t.reorder() {
		return found
	}
	t.steps += steps / 2
	return t.backtrack()
}

// A backtracker tries every schedule of a normal form. In any schedule, the jobs
// outside some set can move earlier together until one of them starts just as
// one in the set ends. So it is enough to fix one job, and to start each further
// one at the end of one that is placed; the size of a slot does not matter.
type backtracker struct {
	*table
	order []*job
	// tried says, for each of order, behind how many of the placed jobs it has been.
	tried []int
}

func (t *table) backtrack() outcome {
	t.clear()
	b := backtracker{t, t.sorted(longestInRateGroup), make([]int, len(t.jobs))}
	if !t.put(b.order[0], soonest) {
		return gaveUp
	}
	switch {
	case b.extend():
		return found
	case t.steps > 0 && t.aligned:
		return impossible
	}
	return gaveUp
}

// extend completes the table, or leaves it as it was.
func (b backtracker) extend() bool {
	if len(b.placed) == len(b.order) {
		return true
	}
	if slices.ContainsFunc(b.order, func(j *job) bool { return !j.placed && b.earliest(j, b.on.Cores) == never }) {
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
		// What failed for j would fail for its twins.
		for k := i; k < len(b.order) && rateGroups(j, b.order[k]) == 0 && b.order[k].length == j.length; k++ {
			if k == i || b.aligned && slices.Equal(j.hosts, b.order[k].hosts) {
				b.tried[k] = len(b.placed)
			}
		}
	}
	copy(b.tried, before)
	return false
}

// tryStarts puts j behind each execution of the placed jobs but the first few.
func (b backtracker) tryStarts(j *job, tried int) bool {
	repeat := b.repeat(j, b.placed)
	for i := tried; i < len(b.placed); i++ {
		other := b.placed[i]
		if !j.meets(other) {
			continue
		}
		circle := gcd(j.period, other.period)
		for end := mod(other.start+other.length, circle); end < repeat && b.steps > 0; end += circle {
			b.steps -= int64(i + 1)
			if slices.ContainsFunc(b.placed[:i], func(earlier *job) bool { return follows(j, end, earlier) }) {
				continue
			}
			if j.start = b.snap(j, end); b.tryCores(j) {
				return true
			}
		}
	}
	return false
}

func follows(j *job, start time.Duration, other *job) bool {
	return mod(start-other.start-other.length, gcd(j.period, other.period)) == 0 && j.meets(other)
}

func (b backtracker) tryCores(j *job) bool {
	free := make([][]int, len(j.hosts))
	for i, h := range j.hosts {
		if free[i] = b.freeCores(nil, j, h); len(free[i]) < j.width {
			return false
		}
		j.cores[i] = j.cores[i][:0]
	}
	return b.choose(j, free, 0, 0)
}

// choose completes j's cores on a host, from free[host][from:], and on the later hosts.
func (b backtracker) choose(j *job, free [][]int, host, from int) bool {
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
		return b.choose(j, free, host+1, 0)
	}
	for i := from; i+j.width-have <= len(free[host]) && b.steps > 0; i++ {
		b.steps--
		core := free[host][i]
		j.cores[host] = append(j.cores[host], core)
		if b.choose(j, free, host, i+1) {
			return true
		}
		j.cores[host] = j.cores[host][:have]
		if len(j.hosts[host].cores[core]) == 0 {
			break // empty cores are alike, and come last
		}
	}
	return false
}
