package lab

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// earlyRing plans a ring of three positions, with derived timing and a task that decides early.
func earlyRing(t *testing.T, moreKeys string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("ring.yaml", []byte(`
network:
  timing: derived
  switch_latency: 16us
  send_delay: 500us
  rate: 1Gbps
  switches: [fwd, mid, aft]
  links: [[fwd, mid], [mid, aft], [aft, fwd]]
nodes: {s1: fwd, s2: mid, s3: aft, r1: fwd, r2: mid, r3: aft, a1: fwd, a2: mid, a3: aft, m1: fwd, m2: mid, m3: aft}
tasks:
  - {name: loop, early: true, period: 20ms, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3],
     actuators: [a1, a2, a3]}
`+moreKeys))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestTheSearchFindsTheSmallestStretch(t *testing.T) {
	r := retimer{plan: earlyRing(t, "")}
	for _, delay := range []time.Duration{1, 12, 20, 45, 100} {
		delay *= time.Millisecond
		want := 1
		for r.try(delay, want) == nil {
			want++
		}
		if got := int(r.fit(delay, 1000).Tasks[0].Period / r.plan.Tasks[0].Period); got != want {
			t.Errorf("a send delay of %v got a stretch of %d, want %d", delay, got, want)
		}
		if r.fit(delay, want) == nil || r.fit(delay, want-1) != nil {
			t.Errorf("a send delay of %v must fit a limit of %d, and no lower one", delay, want)
		}
	}
}

func TestTheRetimedPlanAllowsForTheMeasuredDelays(t *testing.T) {
	const us = time.Microsecond
	p := earlyRing(t, "")
	for _, measured := range []hostDelays{{100 * us, 5 * us}, {3000 * us, 700 * us}, {9000 * us, 2000 * us}} {
		net := retimer{p, measured}.fitMeasured(4).Topology.Network
		if net.SendDelay < max(minSendDelay, 2*measured.send) {
			t.Errorf("after %+v, the send delay is only %v", measured, net.SendDelay)
		}
		if net.SwitchLatency < max(minSwitchLatency, 2*measured.hop) {
			t.Errorf("after %+v, the switches' latency is only %v", measured, net.SwitchLatency)
		}
	}
}

func TestAHostThatIsTooSlowGetsTheLongestDelayThatFits(t *testing.T) {
	r := retimer{earlyRing(t, ""), hostDelays{time.Second, time.Second}}
	retimed := r.fitMeasured(2)
	delay := retimed.Topology.Network.SendDelay
	if problems := planner.Problems(retimed); len(problems) > 0 {
		t.Errorf("a send delay of %v does not fit: %v", delay, problems)
	}
	if r.try(delay+sendDelayStep, 2) != nil {
		t.Errorf("the send delay is %v, though a longer one fits", delay)
	}
}

func TestCalibrationCountsFromTheScheduledSendAndFromTheSwitchsStamp(t *testing.T) {
	p := earlyRing(t, "")
	run := record.NewRun(p, p, record.LabXDP, 1)
	const output, lead, late = 1, 5 * time.Millisecond, 2 * time.Millisecond
	m := delayMeter{run: &run, plannedHop: time.Millisecond}
	due := run.Tasks[0].Rounds[output].Send.To - run.SendDelay - lead
	m.add(&record.Event{Kind: record.Sent, Round: output, At: due + late, Early: lead})
	m.add(&record.Event{Kind: record.Timed, Round: 0, Timing: record.Timing{Share: 0.25}})
	m.add(&record.Event{Kind: record.Timed, Round: output, Timing: record.Timing{Share: 9}})
	if want := (hostDelays{late, 250 * time.Microsecond}); m.worst != want {
		t.Errorf("measured %+v, want %+v", m.worst, want)
	}
}

func TestAPlanCanBeInstalledAfterTheHopsWereRetimed(t *testing.T) {
	p := earlyRing(t, "managers: {nodes: [m1, m2, m3], requesters: [r1, r2, r3], period: 25ms}")
	running := retimer{plan: p}.fit(8*time.Millisecond, 8)
	requests := []requester.Spec{{Verb: ledger.Install, Plan: p}}
	if _, err := requester.NewRequest(running, &retimeRequests(requests, running)[0]); err != nil {
		t.Errorf("the retimed request is refused: %v", err)
	}
	if _, err := requester.NewRequest(running, &requests[0]); err == nil {
		t.Error("the request is accepted even with the latencies of faster switches")
	}
}
