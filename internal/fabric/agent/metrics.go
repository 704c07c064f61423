package agent

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/ops/metrics"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func counter(name, help string) metrics.Family {
	return metrics.Family{Name: "xtplan_agent_" + name + "_total", Type: metrics.Counter, Help: help}
}

func gauge(name, help string) metrics.Family {
	return metrics.Family{Name: "xtplan_agent_" + name, Type: metrics.Gauge, Help: help}
}

var (
	infoMetric      = gauge("info", "A running agent, and the digest of its plan.")
	taiMetric       = gauge("tai_offset_seconds", "How far this kernel's TAI is ahead of its wall clock.")
	receivedMetric  = counter("frames_received", "Frames that came in on a plane.")
	sentMetric      = counter("frames_sent", "Frames that were sent on a plane.")
	unsentMetric    = counter("send_errors", "Frames that the kernel refused to send on a plane.")
	lostMetric      = counter("frames_lost", "Frames that found the receive buffer full.")
	cyclesMetric    = counter("cycles", "Cycles that the node has been through in a role.")
	lateMetric      = counter("late_sends", "Messages that left after their window, or were given up as stale.")
	missedMetric    = counter("missed_outputs", "Cycles in which the actuator had no quorum by the deadline.")
	silentMetric    = gauge("replica_silent", "1 while the replica sends nothing, for want of a state.")
	waitedMetric    = counter("silent_cycles", "Cycles that the replica sat out.")
	suspicionMetric = counter("peer_faults",
		"Rounds in which a peer was silent, equivocated, was outvoted or missed its window.")
	copiesMetric = counter("copies_lost", "Messages that came on another plane, and not on this one.")
	offsetMetric = gauge("clock_offset_seconds",
		"The least time lately from the stamp on a peer's frame to its arrival: "+
			"how far this clock is ahead of the stamping one, plus the path's delay.")
	latencyMetric = metrics.Family{Name: "xtplan_agent_output_latency_seconds", Type: metrics.Histogram,
		Help: "From the sensors' scheduled send until the actuator had its quorum."}
)

// meters are the agent's cells on a board. Without a board they keep nothing.
type meters struct {
	info, tai, lost        metrics.Cell
	received, sent, unsent [afdx.MaxPlanes]metrics.Cell
	copies                 map[string]metrics.Cell // by plane
	tasks                  []taskMeters
}

type taskMeters struct {
	rounds                      []plan.Round
	sensor, replica, actuator   metrics.Cell
	late, missed, silent, waits metrics.Cell
	latency                     metrics.Buckets
	offsets                     map[string]metrics.Cell    // by peer
	suspicions                  map[[2]string]metrics.Cell // by peer and cause
}

const causeUntimely = "untimely"

func newMeters(cfg Config) (m meters) {
	b, node := cfg.Metrics, cfg.Name
	if b == nil {
		return m
	}
	m.info, m.tai = b.Number(infoMetric, "node", node, "plan", cfg.Run.Plan), b.Time(taiMetric, "node", node)
	m.lost = b.Number(lostMetric, "node", node)
	m.copies = map[string]metrics.Cell{}
	for i := range cfg.Plan.Topology.Network.Planes {
		plane := topology.PlaneName(i)
		labels := []string{"node", node, "plane", plane}
		m.received[i], m.sent[i], m.unsent[i] = b.Number(receivedMetric, labels...), b.Number(sentMetric, labels...),
			b.Number(unsentMetric, labels...)
		m.copies[plane] = b.Number(copiesMetric, labels...)
	}
	m.tasks = make([]taskMeters, len(cfg.Run.Tasks))
	for i := range m.tasks {
		m.tasks[i].declareRoles(b, node, &cfg.Run.Tasks[i])
		m.tasks[i].declarePeers(b, node, cfg.Run.Tasks[i].Name, cfg.Plan.Channels)
	}
	return m
}

func (m *taskMeters) declareRoles(b *metrics.Board, node string, t *record.Task) {
	labels := []string{"node", node, "task", t.Name}
	cycles := func(role string) metrics.Cell {
		return b.Number(cyclesMetric, "node", node, "task", t.Name, "role", role)
	}
	senses := slices.Contains(t.Sensors, node)
	replicates := slices.Contains(t.Replicas, node)
	if m.rounds = t.Rounds; senses || replicates {
		m.late = b.Number(lateMetric, labels...)
	}
	if senses {
		m.sensor = cycles("sensor")
	}
	if replicates {
		m.replica, m.silent, m.waits = cycles("replica"), b.Number(silentMetric, labels...),
			b.Number(waitedMetric, labels...)
	}
	if slices.Contains(t.Actuators, node) {
		bounds := []time.Duration{t.Bound, t.Deadline}
		for _, percent := range []time.Duration{25, 50, 60, 70, 80, 85, 90, 95} {
			bounds = append(bounds, t.Bound/100*percent)
		}
		m.actuator, m.missed, m.latency = cycles("actuator"), b.Number(missedMetric, labels...),
			b.Buckets(latencyMetric, bounds, labels...)
	}
}

func (m *taskMeters) declarePeers(b *metrics.Board, node, task string, channels []plan.Channel) {
	m.offsets = map[string]metrics.Cell{}
	m.suspicions = map[[2]string]metrics.Cell{}
	for _, c := range channels {
		if _, known := m.offsets[c.Source]; known || c.Task != task || !slices.Contains(c.Destinations, node) {
			continue
		}
		m.offsets[c.Source] = b.Time(offsetMetric, "node", node, "task", task, "peer", c.Source)
		for _, cause := range []string{
			record.CauseSilent, record.CauseEquivocated, record.CauseOutvoted, causeUntimely,
		} {
			m.suspicions[[2]string{c.Source, cause}] = b.Number(suspicionMetric, "node", node, "task", task, "peer",
				c.Source, "cause", cause)
		}
	}
}

func (m *meters) observe(e *record.Event) {
	if e.Task >= len(m.tasks) {
		return
	}
	switch t := &m.tasks[e.Task]; e.Kind {
	case record.Sensed:
		t.sensor.Add(1)
	case record.Sent:
		if e.At > t.rounds[e.Round].Send.To {
			t.late.Add(1)
		}
	case record.Committed:
		t.replica.Add(1)
	case record.Waited:
		t.replica.Add(1)
		t.waits.Add(1)
	case record.Silenced:
		t.silent.Set(1)
	case record.Rejoined:
		t.silent.Set(0)
	case record.Acted:
		t.actuator.Add(1)
		t.latency.Observe(e.At)
	case record.Missed:
		t.actuator.Add(1)
		t.missed.Add(1)
	case record.Outside:
		t.suspicions[[2]string{e.Peer, causeUntimely}].Add(1)
	case record.Noticed: // of a peer, or else of a plane
		t.suspicions[[2]string{e.Peer, e.Cause}].Add(e.Count)
		m.copies[e.Plane].Add(e.Count)
	case record.Timed:
		t.offsets[e.Peer].Set(int64(e.Timing.Transit))
	}
}
