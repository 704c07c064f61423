package agent

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/ops/metrics"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

func counter(name, help string) metrics.Family {
	return metrics.Family{Name: "xtplan_agent_" + name + "_total", Type: metrics.Counter, Help: help}
}

func gauge(name, help string) metrics.Family {
	return metrics.Family{Name: "xtplan_agent_" + name, Type: metrics.Gauge, Help: help}
}

var (
	infoMetric          = gauge("info", "A running agent, and the digest of its plan.")
	taiMetric           = gauge("tai_offset_seconds", "How far this kernel's TAI is ahead of its wall clock.")
	receivedMetric      = counter("frames_received", "Frames that were received on a plane.")
	sentMetric          = counter("frames_sent", "Frames that were sent on a plane.")
	sendErrorsMetric    = counter("send_errors", "Frames that the kernel refused to send on a plane.")
	framesLostMetric    = counter("frames_lost", "Frames that were dropped because the receive buffer was full.")
	cyclesMetric        = counter("cycles", "Cycles that the node has completed in a role.")
	lateSendsMetric     = counter("late_sends", "Messages that were sent after their window, or discarded as stale.")
	missedOutputsMetric = counter("missed_outputs", "Cycles in which the actuator had no quorum by the deadline.")
	silentMetric        = gauge("replica_silent", "1 while the replica sends nothing because it has no valid state.")
	silentCyclesMetric  = counter("silent_cycles", "Cycles in which the replica was silent.")
	peerFaultsMetric    = counter("peer_faults",
		"Rounds in which a peer was silent, equivocated, was outvoted or missed its window.")
	copiesLostMetric  = counter("copies_lost", "Messages that arrived on another plane but not on this one.")
	clockOffsetMetric = gauge("clock_offset_seconds",
		"The recent minimum of the time from the stamp on a peer's frame to its arrival: "+
			"how far this clock is ahead of the stamping clock, plus the path's delay.")
	latencyMetric = metrics.Family{Name: "xtplan_agent_output_latency_seconds", Type: metrics.Histogram,
		Help: "The time from the sensors' scheduled send until the actuator had its quorum."}
)

// agentMetrics holds the agent's cells on a metrics.Board. The zero value discards all updates.
type agentMetrics struct {
	info, taiOffset, framesLost            metrics.Cell
	framesReceived, framesSent, sendErrors [afdx.MaxPlanes]metrics.Cell
	copiesLostByPlane                      map[string]metrics.Cell
	tasks                                  []taskMetrics
}

// taskMetrics holds the cells for the node's roles in one task.
type taskMetrics struct {
	rounds                                      []plan.Round
	lead                                        time.Duration // from the send of the chain's first sensors
	sensorCycles, replicaCycles, actuatorCycles metrics.Cell
	lateSends, missedOutputs                    metrics.Cell
	replicaSilent, silentCycles                 metrics.Cell
	latency                                     metrics.Buckets
	clockOffsetByPeer                           map[string]metrics.Cell
	peerFaults                                  map[[2]string]metrics.Cell // by peer and cause
}

// causeUntimely is the cause label for a peer's frame that was outside its window.
const causeUntimely = "untimely"

func newAgentMetrics(cfg Config) (m agentMetrics) {
	b, node := cfg.Metrics, cfg.Name
	if b == nil {
		return m
	}
	m.info = b.Number(infoMetric, "node", node, "plan", cfg.Run.Plan)
	m.taiOffset = b.Time(taiMetric, "node", node)
	m.framesLost = b.Number(framesLostMetric, "node", node)
	m.copiesLostByPlane = map[string]metrics.Cell{}
	for _, plane := range layout.Of(cfg.Plan.Topology).PlanesOf(node).Names() {
		i := afdx.PlaneIndex(plane)
		labels := []string{"node", node, "plane", plane}
		m.framesReceived[i] = b.Number(receivedMetric, labels...)
		m.framesSent[i] = b.Number(sentMetric, labels...)
		m.sendErrors[i] = b.Number(sendErrorsMetric, labels...)
		m.copiesLostByPlane[plane] = b.Number(copiesLostMetric, labels...)
	}
	m.tasks = make([]taskMetrics, len(cfg.Run.Tasks))
	for i := range m.tasks {
		m.tasks[i].registerRoles(b, node, &cfg.Run.Tasks[i])
		m.tasks[i].registerPeers(b, node, cfg.Run.Tasks[i].Name, cfg.Plan.Channels)
	}
	return m
}

// registerRoles creates the cells for each role that the node has in the task.
func (m *taskMetrics) registerRoles(b *metrics.Registry, node string, t *record.Task) {
	labels := []string{"node", node, "task", t.Name}
	cycles := func(role string) metrics.Cell {
		return b.Number(cyclesMetric, "node", node, "task", t.Name, "role", role)
	}
	isSender := slices.Contains(t.Sensors, node)
	isReplica := slices.Contains(t.Replicas, node)
	m.rounds = t.Rounds
	m.lead = protospec.Lead(&t.Task)
	if isSender || isReplica {
		m.lateSends = b.Number(lateSendsMetric, labels...)
	}
	if isSender && t.After == "" {
		m.sensorCycles = cycles("sensor")
	}
	if isReplica {
		m.replicaCycles = cycles("replica")
		m.replicaSilent = b.Number(silentMetric, labels...)
		m.silentCycles = b.Number(silentCyclesMetric, labels...)
	}
	if slices.Contains(t.Actuators, node) {
		bounds := []time.Duration{t.EndToEnd(), t.Deadline}
		for _, percent := range []time.Duration{25, 50, 60, 70, 80, 85, 90, 95} {
			bounds = append(bounds, t.EndToEnd()/100*percent)
		}
		m.actuatorCycles = cycles("actuator")
		m.missedOutputs = b.Number(missedOutputsMetric, labels...)
		m.latency = b.Buckets(latencyMetric, bounds, labels...)
	}
}

// registerPeers creates the cells for each node that sends to this one in the task.
func (m *taskMetrics) registerPeers(b *metrics.Registry, node, task string, channels []plan.Channel) {
	m.clockOffsetByPeer = map[string]metrics.Cell{}
	m.peerFaults = map[[2]string]metrics.Cell{}
	causes := []string{record.CauseSilent, record.CauseEquivocated, record.CauseOutvoted, causeUntimely}
	for _, c := range channels {
		_, registered := m.clockOffsetByPeer[c.Source]
		if registered || c.Task != task || !slices.Contains(c.Destinations, node) {
			continue
		}
		m.clockOffsetByPeer[c.Source] = b.Time(clockOffsetMetric, "node", node, "task", task, "peer", c.Source)
		for _, cause := range causes {
			labels := []string{"node", node, "task", task, "peer", c.Source, "cause", cause}
			m.peerFaults[[2]string{c.Source, cause}] = b.Number(peerFaultsMetric, labels...)
		}
	}
}

func (m *agentMetrics) observe(e *record.Event) {
	if e.Task >= len(m.tasks) {
		return
	}
	switch t := &m.tasks[e.Task]; e.Kind {
	case record.Sensed:
		t.sensorCycles.Add(1)
	case record.Sent:
		if e.At > t.rounds[e.Round].Send.To {
			t.lateSends.Add(1)
		}
	case record.Committed:
		t.replicaCycles.Add(1)
	case record.Waited:
		t.replicaCycles.Add(1)
		t.silentCycles.Add(1)
	case record.Silenced:
		t.replicaSilent.Set(1)
	case record.Rejoined:
		t.replicaSilent.Set(0)
	case record.Acted:
		t.actuatorCycles.Add(1)
		t.latency.Observe(t.lead + e.At)
	case record.Missed:
		t.actuatorCycles.Add(1)
		t.missedOutputs.Add(1)
	case record.Outside:
		if e.Cause != record.CauseStale {
			t.peerFaults[[2]string{e.Peer, causeUntimely}].Add(1)
		}
	case record.Noticed: // the event names either a peer or a plane, so one of these updates is discarded
		t.peerFaults[[2]string{e.Peer, e.Cause}].Add(e.Count)
		m.copiesLostByPlane[e.Plane].Add(e.Count)
	case record.Timed:
		if e.Plane == "" {
			t.clockOffsetByPeer[e.Peer].Set(int64(e.Timing.Transit))
		}
	}
}
