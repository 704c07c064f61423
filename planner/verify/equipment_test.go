package verify_test

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/verify"
)

const triangle = `
network:
  switches: [a, b, c]
  links: [[a, b], [b, c], [a, c]]
nodes: {camera: a, display: c}
flows: [{name: video, from: camera, to: [display], bag: 4ms}]
`

func TestFlowMustFollowItsFixedPath(t *testing.T) {
	fix := func(path ...string) func(editor) {
		return func(e editor) { e.Topology.Flows[0].Paths = [][]string{path} }
	}
	badEdit{
		"short cut", verify.Delivery, "must go a -> b -> c to reach display, but leaves that path at a@A",
		fix("a", "b", "c"),
	}.mustBeFoundIn(t, triangle, false)
	badEdit{"second copy", verify.Delivery, "leaves that path at b@A", func(e editor) {
		fix("a", "c")(e)
		vl := e.channel("camera", "A").VL
		e.addCopy("a@A", "camera", "camera", "b@A")
		e.addRule("b@A", "a@A", vl, "c@A")
		e.addRule("c@A", "b@A", vl, "display")
	}}.mustBeFoundIn(t, triangle, false)

	e := route(t, triangle)
	fix("a", "c")(e)
	if err := verify.Plan(e.Plan).Err(); err != nil {
		t.Error(err)
	}
}

func TestBucketMustHoldAFlowsJitter(t *testing.T) {
	badEdit{"jitter", verify.Police, "needs a burst of 4", func(e editor) {
		e.Topology.Flows[0].Jitter = 9 * time.Millisecond
	}}.mustBeFoundIn(t, triangle, false)
	err := verify.Plan(route(t, strings.Replace(triangle, "bag: 4ms", "bag: 4ms, jitter: 9ms", 1)).Plan).Err()
	if err != nil {
		t.Error(err)
	}
}

func TestWindowsMustAllowForASlowNodeCable(t *testing.T) {
	for name, message := range map[string]string{
		"imu1": `for sending in round "input"`, "fc2": `in round "input", but valid frames`,
	} {
		slow := func(e editor) {
			for i, node := range e.Topology.Nodes {
				if node.Name == name {
					e.Topology.Nodes[i].Rate = 50e6
				}
			}
		}
		badEdit{name, verify.Timeline, message, slow}.mustBeFound(t, false)

		e := route(t, line)
		slow(e)
		if err := verify.Plan(routeTopology(t, e.Topology).Plan).Err(); err != nil {
			t.Errorf("planned with a slow %s: %v", name, err)
		}
	}
}

func TestVerdictIsTheSameOnAnyNumberOfProcessors(t *testing.T) {
	e := route(t, line)
	for _, source := range []string{"imu1", "imu2", "imu3"} {
		e.channel(source, "A").Latency++
	}
	e.dropCopy("fwd@A", "imu1", "imu1", "fwd@B")
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := verify.Plan(e.Plan)
	runtime.GOMAXPROCS(8)
	for range 20 {
		got := verify.Plan(e.Plan)
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got.Err(), want.Err())
		}
		if len(got.Failures) < 4 {
			t.Fatalf("got only %d failures, too few to show their order", len(got.Failures))
		}
	}
}

func TestPlanContextReportsProgressAndCanBeCancelled(t *testing.T) {
	p, left := route(t, line).Plan, -1
	_, err := verify.PlanContext(t.Context(), p, func(done, total int) { left = total - done })
	if err != nil || left != 0 {
		t.Errorf("ended with %d proofs left, and error %v", left, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := verify.PlanContext(ctx, p, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run gives %v", err)
	}
}
