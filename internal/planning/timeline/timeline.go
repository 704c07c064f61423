// Package timeline computes the timing of one cycle of a task: when each node sends, which
// stamps and arrival times are accepted, and when the replicas execute.
package timeline

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Latencies holds the largest latency among a task's channels of each kind.
type Latencies map[plan.Kind]time.Duration

// Allowance is the time that a round's windows must allow for the network.
type Allowance struct {
	// Send is for the sender's own queue, beyond send_delay. Only derived timing uses it.
	Send time.Duration
	// Transit runs from entering the first switch to arriving.
	Transit time.Duration
}

// Allowances holds the allowances of a task's rounds, by their names. Under declared timing
// they can only widen a window. Under derived timing they replace its latencies.
type Allowances map[string]Allowance

// AtLeast returns, for each round, the longer of the two transits.
func (a Allowances) AtLeast(other Allowances) Allowances {
	longer := maps.Clone(a)
	for name, allowance := range other {
		longer[name] = Allowance{Transit: max(longer[name].Transit, allowance.Transit)}
	}
	return longer
}

// Transit returns the time that a round's windows allow from entering the first switch to arriving.
func Transit(r plan.Round, skew time.Duration) time.Duration {
	if r.Accept != nil {
		return r.Receive.To - r.Accept.To - skew
	}
	return r.Receive.To - r.Send.To - skew
}

// Build returns the task's timeline, without an offset or cores. The timeline's bound never
// decreases when a latency increases. The task's protocol must not be Auto.
func Build(topo *topology.Topology, task *topology.Task, latency Latencies) plan.Task {
	return BuildWider(topo, task, latency, nil)
}

// BuildWider is like Build, with allowances for some of the rounds.
func BuildWider(topo *topology.Topology, task *topology.Task, latency Latencies, allowed Allowances) plan.Task {
	protocol := protocols.Of(task.Protocol)
	t := plan.Task{
		Name: task.Name, Protocol: task.Protocol, Replicas: activeReplicas(topo, task),
		Quorum: protocol.Quorum(topo.ToleranceOf(task).Replicas), Period: task.Period, Deadline: task.Deadline,
	}
	if task.After != "" {
		task = new(*task)
		task.Sensors = Senders(topo, task)
		t.After, t.Senders = task.After, task.Sensors
	}
	t.Early = task.Early && protocol.CanDecideEarly
	l := layout{topo, task, latency, allowed, slowestRates(topo, task, t.Replicas)}
	if protocol.Broadcast == protocols.ChosenPerTask {
		return l.fastestVariant(t)
	}
	return l.withRounds(t)
}

// fastestVariant tries each combination of broadcast and filtering that the task's igor key allows.
func (l layout) fastestVariant(t plan.Task) plan.Task {
	var variants []plan.Task
	fixed := l.task.IGOR
	for _, t.Broadcast = range []topology.Protocol{topology.OM, topology.SM} {
		for _, t.Filtering = range []bool{false, true} {
			broadcastAllowed := fixed.Broadcast == "" || fixed.Broadcast == t.Broadcast
			filteringAllowed := fixed.Filtering == nil || *fixed.Filtering == t.Filtering
			if broadcastAllowed && filteringAllowed {
				variants = append(variants, l.withRounds(t))
			}
		}
	}
	// Among equally fast variants OM is preferred, because it needs no keys.
	return slices.MinFunc(variants, func(a, b plan.Task) int {
		return cmp.Or(cmp.Compare(l.overLimit(&a), l.overLimit(&b)), cmp.Compare(a.Bound, b.Bound),
			cmp.Compare(a.Broadcast, b.Broadcast), cmp.Compare(totalBytes(&a), totalBytes(&b)))
	})
}

// Senders returns a task's sensors, or else the replicas of the task that it follows. A caller that
// knows those from a plan, in which Auto is resolved, gives them as the task's sensors.
func Senders(topo *topology.Topology, task *topology.Task) []string {
	if before := topo.TaskBefore(task); before != nil && len(task.Sensors) == 0 {
		return activeReplicas(topo, before)
	}
	return task.Sensors
}

// activeReplicas returns the task's replicas, followed by as many spares as the protocol needs.
func activeReplicas(topo *topology.Topology, task *topology.Task) []string {
	need := task.Protocol.Replicas(topo.ToleranceOf(task).Replicas)
	if protocols.Of(task.Protocol).Replicated() {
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

// overLimit returns 1 if a message or the whole task exceeds its size limit, and otherwise 0.
// It is never more than 1, because protospec caps sizes at one byte over the limit.
func (l layout) overLimit(t *plan.Task) (over int) {
	if protospec.SizeOf(l.topo, l.task, t).Excess() != "" {
		return 1
	}
	for _, r := range t.Rounds {
		over = max(over, r.Bytes-protospec.MaxMessage)
	}
	return over
}

// layout holds the inputs from which one task's timeline is computed.
type layout struct {
	topo    *topology.Topology
	task    *topology.Task
	latency Latencies
	allowed Allowances
	rates   roleRates
}

// withRounds returns t with its rounds, its execution window and its bound filled in.
func (l layout) withRounds(t plan.Task) plan.Task {
	t.Rejoin = !l.task.NoRejoin && protocols.Of(t.Protocol).CanRejoin
	s := protospec.Of(l.topo, l.task, &t)
	_, t.Rejoin = s.Dispersal()
	var lastRoundEnd time.Duration
	add := func(kind plan.Kind, e protospec.Exchange, at time.Duration) {
		t.Rounds = append(t.Rounds, l.round(s, kind, e, at))
		lastRoundEnd = t.Rounds[len(t.Rounds)-1].Receive.To
	}
	// A round stays open until the slot in which the next step starts.
	closeRound := func(work time.Duration) time.Duration {
		next := l.roundUpToSlot(lastRoundEnd + work)
		t.Rounds[len(t.Rounds)-1].Receive.To = next - work
		return next
	}
	add(s.InputKind(), protospec.Exchange{Name: "input", Bytes: l.task.SensorBytes}, 0)
	inputEnd := closeRound(0)
	for _, e := range s.Agreement() {
		add(plan.Peer, e, closeRound(0))
	}
	decided := closeRound(l.signatureTime(s.ClosingSignatures()))

	// With fewer cores than executions, the executions take turns. They use the fewest
	// cores that keep the number of turns minimal.
	turns := ceilDiv(s.Executions(), l.topo.Schedule.Cores)
	t.Parallel = ceilDiv(s.Executions(), turns)
	t.Execute.From = decided
	if s.Eager() {
		t.Execute.From = inputEnd
	}
	t.Execute.To = t.Execute.From + time.Duration(turns)*l.roundUpToSlot(time.Duration(s.Repeats)*l.task.WCET)

	committed := max(decided, t.Execute.To)
	add(plan.Output, protospec.Exchange{Name: "output", Bytes: l.task.OutputBytes}, committed)
	t.Bound = closeRound(0)
	follows := func(other topology.Task) bool { return other.After != "" && other.After == t.Name }
	if len(l.task.Actuators) == 0 && slices.ContainsFunc(l.topo.Tasks, follows) { // nothing is sent
		output := t.Round(plan.Output)
		output.Send = plan.Span{From: committed, To: committed}
		output.Receive, t.Bound = output.Send, committed
	}
	if t.After != "" {
		t.ChainBound = t.Bound // the schedule adds the tasks before it
	}
	if e, ok := s.Dispersal(); ok {
		t.Rounds = append(t.Rounds, l.queueBehindOutput(l.round(s, plan.Peer, e, committed), *t.Round(plan.Output)))
	}
	if t.Early {
		l.allowEarlyStart(&t)
	}
	return t
}

// allowEarlyStart reserves the cores, and opens the output's windows, from the earliest time at which a
// replica may start. Its output must not leave before clock_skew, because an actuator has only one
// cycle open at a time. The state still leaves at its planned time.
func (l layout) allowEarlyStart(t *plan.Task) {
	execution := t.Execute.To - t.Execute.From
	skew := l.topo.Network.ClockSkew
	t.Execute.From = max(0, skew-execution)
	output := t.Round(plan.Output)
	output.Send.From = t.Execute.From + execution
	output.Receive.From = output.Send.From - skew
}

func (l layout) signatureTime(signatures int) time.Duration {
	return time.Duration(signatures) * l.topo.Schedule.SignatureTime
}

// roundUpToSlot rounds t up to a whole number of slots.
func (l layout) roundUpToSlot(t time.Duration) time.Duration {
	slot := l.topo.Schedule.Slot
	if slot == 0 {
		return t
	}
	return ceilDiv(t, slot) * slot
}

func ceilDiv[T ~int | ~int64](a, b T) T { return (a + b - 1) / b }
