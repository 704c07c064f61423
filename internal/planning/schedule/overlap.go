package schedule

import (
	"math"
	"slices"
	"time"
)

// never is the start time of a job that does not fit.
const never = time.Duration(math.MaxInt64)

// delayToAvoid returns how much later than start j must begin so that it never overlaps
// other. Over all cycles, the differences between the two start times are exactly the
// values that are congruent modulo the gcd of the periods. So the jobs never overlap if
// and only if both fit, one after the other, on a circle of that length.
func delayToAvoid(j *periodicExecution, start time.Duration, other *periodicExecution) time.Duration {
	if j.length == 0 || other.length == 0 {
		return 0
	}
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

// alignToSlot returns the first time at or after start that makes j's offset a whole number of slots.
func (t *table) alignToSlot(j *periodicExecution, start time.Duration) time.Duration {
	if t.aligned {
		return start
	}
	offset := mod(start-j.task.Execute.From, j.period)
	return start + min(mod(-offset, t.config.Slot), j.period-offset)
}

// repeatInterval returns the time after which the other jobs' pattern repeats, as seen
// by j. It divides j's period.
func (t *table) repeatInterval(j *periodicExecution, others []*periodicExecution) time.Duration {
	if !t.aligned {
		return j.period
	}
	t.stepsLeft -= int64(len(others))
	lcm := time.Duration(1)
	for _, other := range others {
		g := gcd(j.period, other.period)
		lcm *= g / gcd(lcm, g)
	}
	return lcm
}

// firstFreeStart returns the first start in [from, until) at which j fits on a core, or never.
func (t *table) firstFreeStart(
	j *periodicExecution, core []*periodicExecution, from, until time.Duration,
) time.Duration {
	const fewPasses = 3 // most calls end sooner, so repeatInterval would only cost time
	start := from
	for pass := 0; start < until && t.stepsLeft > 0; pass++ {
		before := start
		for _, other := range core {
			t.stepsLeft--
			w := delayToAvoid(j, start, other)
			if w == never {
				return never
			}
			start += w
		}
		if start = t.alignToSlot(j, start); start == before {
			return start
		}
		if pass == fewPasses {
			until = min(until, from+t.repeatInterval(j, core))
		}
	}
	return never
}

// earliestStart returns the first start at which j fits on all its hosts, using only the
// given number of cores on each, or never. The search begins at the first placed job's start.
func (t *table) earliestStart(j *periodicExecution, cores int) time.Duration {
	if len(t.placed) == 0 {
		return t.earliestStartFrom(j, j.task.Execute.From, cores)
	}
	return t.earliestStartFrom(j, t.placed[0].start, cores)
}

// earliestStartFrom is like earliestStart, but its search begins at the given time.
func (t *table) earliestStartFrom(j *periodicExecution, from time.Duration, cores int) time.Duration {
	select {
	case <-t.done:
		t.stepsLeft = 0
		return never
	default:
	}
	if len(t.placed) == 0 {
		return from
	}
	start := t.alignToSlot(j, from)
	until := start + j.period
	for i, agreed := 0, 0; agreed < len(j.hosts); i = (i + 1) % len(j.hosts) {
		t.times = t.times[:0]
		for _, core := range j.hosts[i].cores[:cores] {
			t.times = append(t.times, t.firstFreeStart(j, core, start, until))
		}
		slices.Sort(t.times)
		switch enough := t.times[j.width-1]; enough {
		case never:
			return never
		case start:
			agreed++
		default:
			start = enough
			agreed = 0
		}
	}
	return start
}

// freeCores appends to free the cores of a host on which j can run at j.start.
func (t *table) freeCores(free []int, j *periodicExecution, h *host) []int {
	for c, core := range h.cores {
		t.stepsLeft -= int64(len(core))
		if !slices.ContainsFunc(core, func(other *periodicExecution) bool {
			return delayToAvoid(j, j.start, other) != 0
		}) {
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

// mod returns a modulo m, in the range [0, m).
func mod(a, m time.Duration) time.Duration {
	if a %= m; a < 0 {
		return a + m
	}
	return a
}
