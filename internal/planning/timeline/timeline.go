// Package timeline lays out one cycle of a task: who sends when, which stamps
// and arrivals count, and when the replicas execute.
package timeline

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Latencies holds the largest latency among a task's channels of each kind.
type Latencies map[plan.Kind]time.Duration

// Lay gives the task's timeline, with no offset or cores yet. Its bound never
// falls as a latency grows. The task's protocol must not be Auto.
func Lay(topo *topology.Topology, task *topology.Task, latency Latencies) plan.Task {
	t := plan.Task{
		Name: task.Name, Protocol: task.Protocol, Replicas: replicas(topo, task),
		Quorum: topo.Tolerate.Nodes + 1, Period: task.Period, Deadline: task.Deadline,
	}
	if task.Protocol == topology.NoRep || protospec.Benign(task.Protocol) {
		t.Quorum = 1
	}
	l := layout{topo, task, latency, slowest(topo, task, t.Replicas)}
	if task.Protocol != topology.IGOR {
		return l.fill(t)
	}
	var variants []plan.Task
	for _, t.Broadcast = range []topology.Protocol{topology.OM, topology.SM} {
		for _, t.Filtering = range []bool{false, true} {
			o := task.IGOR
			if cmp.Or(o.Broadcast, t.Broadcast) == t.Broadcast && (o.Filtering == nil || *o.Filtering == t.Filtering) {
				variants = append(variants, l.fill(t))
			}
		}
	}
	// Among equally quick ones, OM needs no keys.
	return slices.MinFunc(variants, func(a, b plan.Task) int {
		return cmp.Or(cmp.Compare(l.excess(&a), l.excess(&b)), cmp.Compare(a.Bound, b.Bound),
			cmp.Compare(a.Broadcast, b.Broadcast), cmp.Compare(totalBytes(&a), totalBytes(&b)))
	})
}

// replicas draws on the spares until there are enough.
func replicas(topo *topology.Topology, task *topology.Task) []string {
	need := task.Protocol.Replicas(topo.Tolerate.Nodes)
	if task.Protocol != topology.NoRep {
		need = max(need, len(task.Replicas))
	}
	all := slices.Concat(task.Replicas, task.Spares)
	return all[:min(need, len(all))]
}

func totalBytes(t *plan.Task) (total int) {
	for _, r := range t.Rounds {
		total += r.Bytes
	}
	return total
}

// excess is 1 if a message is too long to send or the task too large to hold,
// as shape counts no further.
func (l layout) excess(t *plan.Task) (over int) {
	if protospec.SizeOf(l.topo, l.task, t).Excess() != "" {
		return 1
	}
	for _, r := range t.Rounds {
		over = max(over, r.Bytes-protospec.MaxMessage)
	}
	return over
}

type layout struct {
	topo    *topology.Topology
	task    *topology.Task
	latency Latencies
	rates   rates
}

func (l layout) fill(t plan.Task) plan.Task {
	// The control has no agreement, and so no state that is the right one.
	t.Rejoin = !l.task.NoRejoin && t.Protocol != topology.NoBFT
	s := protospec.Of(l.topo, l.task, &t)
	_, t.Rejoin = s.Dispersal()
	kind := plan.Input
	if t.Protocol == topology.CrossTalk {
		kind = plan.Agreement
	}
	var agreed time.Duration
	add := func(kind plan.Kind, e protospec.Exchange, at time.Duration) {
		t.Rounds = append(t.Rounds, l.round(s, kind, e, at))
		agreed = t.Rounds[len(t.Rounds)-1].Receive.To
	}
	// A round stays open until the slot in which the next step starts.
	closeRound := func(work time.Duration) time.Duration {
		next := l.slots(agreed + work)
		t.Rounds[len(t.Rounds)-1].Receive.To = next - work
		return next
	}
	add(kind, protospec.Exchange{Name: "input", Bytes: l.task.SensorBytes}, 0)
	sensed := closeRound(0)
	for _, e := range s.Agreement() {
		add(plan.Peer, e, closeRound(0))
	}
	decided := closeRound(l.signing(s.ClosingSignatures()))

	// With fewer cores than executions they take turns, on as few as that needs.
	turns := ceilDiv(s.Executions(), l.topo.Schedule.Cores)
	t.Parallel = ceilDiv(s.Executions(), turns)
	t.Execute.From = decided
	if s.Eager() {
		t.Execute.From = sensed
	}
	t.Execute.To = t.Execute.From + time.Duration(turns)*l.slots(time.Duration(s.Repeats)*l.task.WCET)

	committed := max(decided, t.Execute.To)
	add(plan.Output, protospec.Exchange{Name: "output", Bytes: l.task.OutputBytes}, committed)
	t.Bound = closeRound(0)
	if e, ok := s.Dispersal(); ok {
		t.Rounds = append(t.Rounds, l.behindOutput(l.round(s, plan.Peer, e, committed), *t.Round(plan.Output)))
	}
	return t
}

func (l layout) signing(signatures int) time.Duration {
	return time.Duration(signatures) * l.topo.Schedule.SignatureTime
}

// slots rounds t up to a whole number of slots.
func (l layout) slots(t time.Duration) time.Duration {
	slot := l.topo.Schedule.Slot
	if slot == 0 {
		return t
	}
	return ceilDiv(t, slot) * slot
}

func ceilDiv[T ~int | ~int64](a, b T) T { return (a + b - 1) / b }
