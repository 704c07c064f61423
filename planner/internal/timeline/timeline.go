// Package timeline lays out one cycle of a task: who sends when, which stamps
// and arrivals count, and when the replicas execute.
package timeline

import (
	"time"

	"github.com/xtplan/xtplan/dataplane/afdx"
	"github.com/xtplan/xtplan/internal/wire"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Latencies holds the largest latency among a task's channels of each kind.
type Latencies map[plan.Kind]time.Duration

// Lay gives the task's timeline. Its bound never falls as a latency grows.
func Lay(topo *topology.Topology, task *topology.Task, latency Latencies) plan.Task {
	l := layout{topo, latency}
	kind := plan.Input
	if task.Protocol == topology.CrossTalk {
		kind = plan.Agreement
	}
	input := l.round("input", kind, task.SensorBytes, 0)
	execute := plan.Span{From: input.Receive.To, To: l.slots(input.Receive.To + task.WCET)}
	output := l.round("output", plan.Output, task.OutputBytes, execute.To)
	return plan.Task{
		Name:     task.Name,
		Protocol: task.Protocol,
		Replicas: task.Replicas,
		Quorum:   topo.Tolerate.Nodes + 1,
		Period:   task.Period,
		Deadline: task.Deadline,
		Bound:    output.Receive.To,
		Execute:  execute,
		Rounds:   []plan.Round{input, output},
	}
}

type layout struct {
	topo    *topology.Topology
	latency Latencies
}

func (l layout) round(name string, kind plan.Kind, bytes int, at time.Duration) plan.Round {
	net := &l.topo.Network
	spacing := max(net.FragmentGap, afdx.WireTime(afdx.MaxFrame, net.Rate))
	sent := at + net.SendDelay + time.Duration(wire.Fragments(bytes)-1)*spacing
	r := plan.Round{Name: name, Kind: kind, Bytes: bytes, Send: plan.Span{From: at, To: sent}}

	// A receiver's clock may be one skew off the sender's. With stamps there
	// are two steps, sender to switch and switch to receiver (Figure 7).
	entered := r.Send
	if kind == plan.Agreement {
		entered = plan.Span{From: at - net.ClockSkew, To: sent + net.ClockSkew}
		r.Accept = &entered
	}
	r.Receive = plan.Span{
		From: entered.From - net.ClockSkew,
		To:   l.slots(entered.To + net.ClockSkew + l.latency[kind]),
	}
	return r
}

// slots rounds t up to a whole number of slots.
func (l layout) slots(t time.Duration) time.Duration {
	slot := l.topo.Schedule.Slot
	if slot == 0 {
		return t
	}
	return (t + slot - 1) / slot * slot
}
