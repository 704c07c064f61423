package topology_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/topology"
)

const assuming = `network: {switches: [a, b], links: [[a, b]]}
nodes: {n1: a, n2: b, n3: b}
assume: {synchronous: no, node_faults: [crash, Timing], frame_loss: 1e-6, ` +
	`frame_corruption: 1e-15, signatures: yes, target: 1e-9/h}
failure_rates:
  nodes: {crash: 1e-5, byzantine: 2 FIT}
  switches: {omission: 1e-8/h}
  links: 1e-7
  except: {n1: {crash: 0}, b: 4e-6, b+a: 1e-6, n2+b: {}}
tasks:
  - {name: t, period: 1s, wcet: 0, sensors: &all [n1, n2, n3], replicas: *all, actuators: *all,
     rounds: 3, copies: 2, hash: true, repeats: 4}
`

func TestAssumptionsAndRatesAreReadAndSurviveJSON(t *testing.T) {
	type rates = map[topology.Fault]float64
	topo := parse(t, assuming)
	task := topo.Tasks[0]
	got := []any{topo.Assume, topo.FailureRates, task.Rounds, task.Copies, task.Hash, task.Repeats}
	want := []any{
		topology.Assumptions{
			Asynchronous: true, NodeFaults: []topology.Fault{topology.Crash, topology.Timing},
			FrameLoss: 1e-6, FrameCorruption: 1e-15, Signatures: true, Target: 1e-9,
		},
		topology.FailureRates{
			Nodes:    rates{"crash": 1e-5, "byzantine": 2e-9},
			Switches: rates{"omission": 1e-8},
			Links:    rates{"crash": 1e-7},
			Except:   map[string]rates{"n1": {"crash": 0}, "b": {"crash": 4e-6}, "b+a": {"crash": 1e-6}, "n2+b": nil},
		},
		3, 2, true, 4,
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	roundTrip(t, topo)
	clone, _ := topo.WithPositions(2)
	clone.FailureRates.Except["b"]["crash"] = 1
	clone.Assume.NodeFaults[0] = topology.Byzantine
	if !reflect.DeepEqual(topo, parse(t, assuming)) {
		t.Error("a copy shares memory with the original")
	}
}

func TestAbsentAssumptionsStayAbsentInJSON(t *testing.T) {
	data, _ := json.Marshal(parse(t, clean))
	for _, key := range []string{"assume", "failure_rates", "rounds", "copies", "hash", "repeats"} {
		if strings.Contains(string(data), key) {
			t.Errorf("%s is in %s", key, data)
		}
	}
}

func TestMistakesInAssumptionsAreReportedOnceWithTheirPlace(t *testing.T) {
	for _, c := range [][4]string{
		{"Timing", "timeing", "3:", `did you mean "timing"`},
		{"[crash, Timing]", "[]", "3:", "is empty"},
		{"loss: 1e-6", "loss: 1%", "3:", "not a number"},
		{"1e-9/h", "1e9", "3:", "from 0 to 1"},
		{"{crash: 1e-5, byzantine: 2 FIT}", "1e-5", "5:", "for each way to fail"},
		{"omission", "byzantine", "6:", "unknown key"},
		{"links: 1e-7", "links: -1", "7:", "from 0 to 1"},
		{"b+a", "b+c", "8:", "no node, switch or cable"},
		{"n2+b", "a+b", "8:", "are one cable"},
		{"b: 4e-6", "b: {timing: 1e-6}", "8:", "fails by crash or omission"},
		{"copies: 2", "copies: 0", "11:", "at least 1"},
		{"rounds: 3", "rounds: 17", "11:", "from 1 to 16"},
	} {
		got := parseError(strings.Replace(assuming, c[0], c[1], 1))
		if !strings.HasPrefix(got, "t.yaml:"+c[2]) || !strings.Contains(got, c[3]) || strings.Contains(got, "\n") {
			t.Errorf("%s: want one mistake at %s with %q, got:\n%s", c[1], c[2], c[3], got)
		}
	}
}
