package placement

import (
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// A lane is one plane, as a demand sees it. It describes the copy that crosses to this plane at
// its first stop, and stays on it until its last. That copy's delay is a sum over its legs, which
// makes it easy to bound, and no walk is shorter. If a demand has one lane, the two are equal.
type lane struct {
	delay [][]time.Duration
	// head[j][p] is a lower bound on a walk from the source to p, with j stops before p. head[0] is
	// exact. With one lane, the other rows are computed only for critical demands; see findFeasible.
	head [][]time.Duration
	// tail[j][p] is a lower bound on the rest of a walk that is at p and has j more stops to make.
	// tail[0] is exact: it is the delay to the farthest replica, on this plane or a later one.
	tail [][]time.Duration
}

// minLength returns a lower bound on the length of any completion of walk. At least one
// of its stops must be known.
func (l *lane) minLength(walk partialWalk) (length time.Duration) {
	last := unknownStop
	for slot, p := range walk {
		switch {
		case p == unknownStop:
			continue
		case last == unknownStop:
			length = l.head[slot][p]
		default:
			length += l.delay[walk[last]][p]
		}
		last = slot
	}
	return length + l.tail[len(walk)-1-last][walk[last]]
}

// minLengthOnAllLanes returns the largest of the lanes' bounds.
func (d *demand) minLengthOnAllLanes(walk partialWalk) (length time.Duration) {
	for i := range d.lanes {
		length = max(length, d.lanes[i].minLength(walk))
	}
	return length
}

// minLengthAfter returns a lower bound on any walk that starts with the given stops, and has
// that many left. It is exact if none is left, because it follows every copy.
func (d *demand) minLengthAfter(stops []int, left int) (length time.Duration) {
	var latest [afdx.MaxPlanes]time.Duration // by stop: when the slowest copy is there, on the lane before
	for i := range d.lanes {
		l := &d.lanes[i]
		at := l.head[0][stops[0]]
		for j := 1; j < len(stops); j++ {
			at += l.delay[stops[j-1]][stops[j]]
			if i > 0 {
				at = max(at, latest[j]+d.cross[stops[j]])
			}
			latest[j] = at
		}
		length = max(length, at+l.tail[left][stops[len(stops)-1]])
	}
	return length
}

// laneBuilder makes the lanes of demands. It shares the bounds that they have in common.
type laneBuilder struct {
	*Problem
	heads map[Source][][][]time.Duration // by lane
}

// after returns the plane that a frame is on once it has taken that many cross-links.
func (p *Problem) after(plane, crossed int) int { return (plane + crossed) % len(p.Planes) }

func (b laneBuilder) headsOf(source Source) [][][]time.Duration {
	first := b.Planes[source.Plane].Delay[source.Position]
	if len(b.Planes) == 1 {
		return [][][]time.Duration{{first}}
	}
	for crossed := len(b.heads[source]); crossed < len(b.Planes); crossed++ {
		row := make([]time.Duration, len(first))
		for at := range row {
			row[at] = first[at] + time.Duration(crossed)*b.Cross[at]
		}
		g := b.Planes[b.after(source.Plane, crossed)]
		b.heads[source] = append(b.heads[source], lengthBounds(b.Problem, g, row))
	}
	return b.heads[source]
}

// tailsOf returns, by lane, the tails of the task's demands that start on the given plane.
func (b laneBuilder) tailsOf(task *Task, plane int) [][][]time.Duration {
	tails := make([][][]time.Duration, len(b.Planes))
	for crossed := len(tails) - 1; crossed >= 0; crossed-- {
		on := b.after(plane, crossed)
		fanOut := noWalks(b.positions())
		for _, at := range b.Usable {
			fanOut[at] = b.Planes[on].MaxDelay(at, task.Replicas[on])
			if crossed+1 < len(tails) {
				fanOut[at] = max(fanOut[at], b.Cross[at]+tails[crossed+1][0][at])
			}
		}
		tails[crossed] = lengthBounds(b.Problem, b.Planes[on], fanOut)
	}
	return tails
}
