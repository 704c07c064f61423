package schedule

import (
	"math"
	"slices"
	"time"
)

const never = time.Duration(math.MaxInt64)

// wait is how much later than start j must begin so as never to meet other.
// Over all cycles, the distances between the two starts are exactly those that
// are congruent modulo the gcd of the periods. So the two keep apart if and
// only if both fit, one behind the other, on a circle of that length.
func wait(j *job, start time.Duration, other *job) time.Duration {
	circle := gcd(j.period, other.period)
	if j.length+other.length > circle {
		return never
	}
	switch behind := mod(start-other.start, circle); {
	case behind < other.length:
		return other.length - behind
	case behind+j.length > circle:
		return circle - behind + other.length
	}
	return 0
}

// snap gives the first start from then on that makes j's offset a whole number of slots.
func (t *table) snap(j *job, start time.Duration) time.Duration {
	if t.aligned {
		return start
	}
	offset := mod(start-j.task.Execute.From, j.period)
	return start + min(mod(-offset, t.on.Slot), j.period-offset)
}

// repeat is the time after which the others look the same to j again. It divides j's period.
func (t *table) repeat(j *job, others []*job) time.Duration {
	if !t.aligned {
		return j.period
	}
	t.steps -= int64(len(others))
	lcm := time.Duration(1)
	for _, other := range others {
		g := gcd(j.period, other.period)
		lcm *= g / gcd(lcm, g)
	}
	return lcm
}

// freeFrom gives the first start in [from, until) at which j fits on a core, or never.
func (t *table) freeFrom(j *job, core []*job, from, until time.Duration) time.Duration {
	const fewPasses = 3 // most calls end before repeat would pay for itself
	start := from
	for pass := 0; start < until && t.steps > 0; pass++ {
		before := start
		for _, other := range core {
			t.steps--
			w := wait(j, start, other)
			if w == never {
				return never
			}
			start += w
		}
		if start = t.snap(j, start); start == before {
			return start
		}
		if pass == fewPasses {
			until = min(until, from+t.repeat(j, core))
		}
	}
	return never
}

// earliest gives the first start at which j finds room on all of its hosts,
// among their first few cores, or never. The table starts with its first job.
func (t *table) earliest(j *job, cores int) time.Duration {
	select {
	case <-t.done:
		t.steps = 0
		return never
	default:
	}
	if len(t.placed) == 0 {
		return j.task.Execute.From
	}
	start := t.snap(j, t.placed[0].start)
	until := start + j.period
	for i, agreed := 0, 0; agreed < len(j.hosts); i = (i + 1) % len(j.hosts) {
		t.times = t.times[:0]
		for _, core := range j.hosts[i].cores[:cores] {
			t.times = append(t.times, t.freeFrom(j, core, start, until))
		}
		slices.Sort(t.times)
		switch enough := t.times[j.width-1]; enough {
		case never:
			return never
		case start:
			agreed++
		default:
			start, agreed = enough, 0
		}
	}
	return start
}

// freeCores appends the cores of a host on which j can run from its start.
func (t *table) freeCores(free []int, j *job, h *host) []int {
	for c, core := range h.cores {
		t.steps -= int64(len(core))
		if !slices.ContainsFunc(core, func(other *job) bool { return wait(j, j.start, other) != 0 }) {
			free = append(free, c)
		}
	}
	return free
}

func gcd(a, b time.Duration) time.Duration {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// mod is never negative.
func mod(a, m time.Duration) time.Duration {
	if a %= m; a < 0 {
		return a + m
	}
	return a
}
