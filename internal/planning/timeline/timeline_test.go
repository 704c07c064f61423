package timeline

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	us        = time.Microsecond
	skew      = 50 * us
	sendDelay = 500 * us
)

func buildCrossTalk(slot time.Duration, sensorBytes int, agreement time.Duration) plan.Task {
	topo := &topology.Topology{
		Network:  topology.Network{ClockSkew: skew, SendDelay: sendDelay, FragmentGap: 1000 * us, Rate: 100e6},
		Schedule: topology.Schedule{Slot: slot, Cores: 1},
	}
	task := &topology.Task{Protocol: topology.CrossTalk, WCET: 10_000 * us, SensorBytes: sensorBytes, OutputBytes: 200}
	return Build(topo, task, Latencies{plan.Agreement: agreement, plan.Output: 2000 * us})
}

// CrossTalk, section 4.4, counts from the opening of the receive window.
func TestWindowsAreThoseOfThePaper(t *testing.T) {
	const latency = 3500 * us
	round := buildCrossTalk(0, 200, latency).Rounds[0]
	origin := round.Receive.From
	for _, edge := range []struct {
		name      string
		got, want time.Duration
	}{
		{"acceptance opens", round.Accept.From, skew},
		{"the sensor sends", round.Send.From, 2 * skew},
		{"acceptance closes", round.Accept.To, 3*skew + sendDelay},
		{"reception closes", round.Receive.To, 4*skew + sendDelay + latency},
	} {
		if got := edge.got - origin; got != edge.want {
			t.Errorf("%s at %v, want %v", edge.name, got, edge.want)
		}
	}
}

func TestEachFurtherFragmentWidensTheWindowsByTheGap(t *testing.T) {
	one := buildCrossTalk(0, 200, 0).Rounds[0]
	three := buildCrossTalk(0, 3000, 0).Rounds[0]
	if three.Accept.To-one.Accept.To != 2000*us || three.Receive.To-one.Receive.To != 2000*us {
		t.Errorf("one frame has %v and %v, three have %v and %v", one.Accept, one.Receive, three.Accept, three.Receive)
	}
}

func TestBoundNeverFallsAsTheLatencyGrows(t *testing.T) {
	for _, slot := range []time.Duration{0, 2000 * us} {
		var previous time.Duration
		for latency := time.Duration(0); latency < 9000*us; latency += 70 * us {
			bound := buildCrossTalk(slot, 200, latency).Bound
			if bound < previous || slot > 0 && bound%slot != 0 {
				t.Fatalf("with slots of %v, a latency of %v gives %v after %v", slot, latency, bound, previous)
			}
			previous = bound
		}
	}
}

func buildIGOR(cores, sensorBytes int, wcet time.Duration, options topology.IGOROptions) plan.Task {
	topo := &topology.Topology{
		Tolerate: topology.Tolerance{Nodes: 1},
		Network:  topology.Network{SendDelay: sendDelay, Rate: 100e6},
		Schedule: topology.Schedule{Cores: cores, SignatureTime: 100 * us},
	}
	task := &topology.Task{
		Protocol: topology.IGOR, IGOR: options, WCET: wcet, SensorBytes: sensorBytes, OutputBytes: 200,
		Sensors: make([]string, 3), Replicas: make([]string, 3), Spares: make([]string, 2),
	}
	return Build(topo, task, Latencies{plan.Input: 1000 * us, plan.Peer: 1000 * us, plan.Output: 1000 * us})
}

func TestIGORExecutesDuringItsRoundsAndSharesCores(t *testing.T) {
	const wcet, inAndOut = 10_000 * us, 3000 * us
	for cores, want := range map[int]struct{ parallel, turns int }{1: {1, 3}, 2: {2, 2}, 3: {3, 1}, 8: {3, 1}} {
		got := buildIGOR(cores, 200, wcet, topology.IGOROptions{})
		if got.Parallel != want.parallel {
			t.Errorf("%d cores: the task uses %d, want %d", cores, got.Parallel, want.parallel)
		}
		if bound := inAndOut + time.Duration(want.turns)*wcet; got.Bound != bound {
			t.Errorf("%d cores: the bound is %v, want %v", cores, got.Bound, bound)
		}
		if len(got.Replicas) != 4 {
			t.Errorf("%d cores: %d replicas, want 4", cores, len(got.Replicas))
		}
	}
}

func TestIGORFiltersOnlyLongValuesUnlessForced(t *testing.T) {
	for bytes, filters := range map[int]bool{8: false, 10_000: true} {
		free := buildIGOR(3, bytes, 0, topology.IGOROptions{})
		forced := buildIGOR(3, bytes, 0, topology.IGOROptions{Filtering: new(!filters)})
		if free.Filtering != filters {
			t.Errorf("%d bytes: the planner chose filtering %t, want %t", bytes, free.Filtering, filters)
		}
		if forced.Filtering == filters {
			t.Errorf("%d bytes: the option filtering: %t was ignored", bytes, !filters)
		}
		if forced.Bound <= free.Bound {
			t.Errorf("%d bytes: the other variant takes %v, but the chosen one %v", bytes, forced.Bound, free.Bound)
		}
	}
}
