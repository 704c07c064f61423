package node

import (
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

// poison is the input on which a step blocks until it is released.
const poison = 99

// blockingApp's controller adds its input to its state, which is also its output.
type blockingApp struct {
	replica.App
	release         chan struct{}
	blocked, closed atomic.Int32
}

type blockingController struct {
	app *blockingApp
	sum byte
}

func (*blockingApp) Name() string { return "blocking" }

func (a *blockingApp) Controller(replica.Task) (replica.Controller, error) {
	return &blockingController{app: a}, nil
}

func (c *blockingController) Step(input, output []byte) error {
	if input[0] == poison {
		c.app.blocked.Add(1)
		<-c.app.release
	}
	c.sum += input[0]
	output[0] = c.sum
	return nil
}

func (c *blockingController) Save(state []byte)    { state[0] = c.sum }
func (c *blockingController) Restore(state []byte) { c.sum = state[0] }

func (c *blockingController) Close() error {
	c.app.closed.Add(1)
	return nil
}

// eagerReplica returns an IGOR replica as a real host runs it, with one core for all three executions.
// Its calls time out after an hour, so a test that waits for the wrong one never ends.
func eagerReplica(t *testing.T, repeats string) (*replicaRole, *blockingApp) {
	t.Helper()
	topo, err := topology.Parse("eager.yaml", []byte(`
network: {switches: [hub]}
schedule: {cores: 1}
nodes: {s1: hub, s2: hub, s3: hub, r1: hub, r2: hub, r3: hub, r4: hub}
tasks:
  - {name: loop, app: blocking, protocol: igor, period: 1s, wcet: 1ms, repeats: `+repeats+`,
     sensor_bytes: 1, output_bytes: 1, state_bytes: 1,
     sensors: [s1, s2, s3], replicas: [r1, r2, r3, r4], actuators: [s1, s2, s3]}`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	app := &blockingApp{release: make(chan struct{})}
	n := &Node{Config: Config{
		Run:   &record.Run{Tasks: []record.Task{{Task: p.Tasks[0], Sensors: topo.Tasks[0].Sensors}}},
		Spawn: func(_ int, work func()) { go work() },
	}}
	n.Run.Tasks[0].Period = time.Hour
	r := &replicaRole{
		task: &task{
			Task: &n.Run.Tasks[0], node: n, app: app, appTask: describeTask(&topo.Tasks[0]),
			spec: protospec.Of(topo, &topo.Tasks[0], &p.Tasks[0]), wcet: time.Millisecond,
		},
		receivers: []*roundReceiver{{senders: make([]senderState, 3)}},
	}
	if r.stepRunner, err = newStepRunner(r.task, 0); err != nil {
		t.Fatal(err)
	}
	n.replicas = append(n.replicas, r)
	t.Cleanup(n.Close)
	return r, app
}

func eventually(done func() bool) {
	for !done() {
		time.Sleep(time.Millisecond)
	}
}

func TestTheSelectedExecutionDoesNotWaitForOneThatHangsOnItsCore(t *testing.T) {
	for _, repeats := range []string{"1", "3"} {
		r, app := eagerReplica(t, repeats)
		defer close(app.release)
		r.stepRunner.start(0, [][]byte{{poison}, {2}, {3}})
		if output, err := r.stepRunner.commit(1); err != nil || output[0] != 2 {
			t.Errorf("with %s repeats: got %v, %v; want the output 2", repeats, output, err)
		}
		if output, err := r.stepRunner.commit(2); err != nil || output[0] != 3 {
			t.Errorf("got %v, %v; want 3, from the state at the start of the cycle", output, err)
		}
	}
}

func TestASelectedExecutionThatOverrunsItsSlotIsStillWaitedFor(t *testing.T) {
	for _, repeats := range []string{"1", "3"} {
		r, app := eagerReplica(t, repeats)
		r.stepRunner.start(0, [][]byte{{poison}, {2}, {3}})
		r.stepRunner.wait()
		close(app.release)
		if output, err := r.stepRunner.commit(0); err != nil || output[0] != poison {
			t.Errorf("with %s repeats: got %v, %v; want the output %d", repeats, output, err, poison)
		}
		if got := app.blocked.Load(); int(got) != r.spec.Repeats {
			t.Errorf("with %s repeats, there were %d steps", repeats, got)
		}
	}
}

func TestASensorThatAlwaysHangsLeavesFewControllersStuck(t *testing.T) {
	r, app := eagerReplica(t, "1")
	bad := r.stepRunner.executions[0]
	runCycle := func(cycle int64, first byte) (executed bool) {
		r.replaceControllers(cycle)
		values := [][]byte{{first}, {2}, nil}
		r.stepRunner.leaveOutUnexecutable(values)
		r.stepRunner.start(cycle, values)
		if _, err := r.stepRunner.commit(1); err != nil || values[1] == nil {
			t.Fatalf("cycle %d: the good sensor's value %v gave the error %v", cycle, values[1], err)
		}
		r.stepRunner.wait()
		if bad.controller != nil && bad.controller.Stuck() {
			bad.controller.Call = 1 // so that a hang counts at once
		}
		return values[0] != nil
	}
	var executed []int64
	for cycle := range int64(300) {
		if runCycle(cycle, poison) {
			executed = append(executed, cycle)
		}
	}
	if want := []int64{0, 1, 6, 23}; !slices.Equal(executed, want) {
		t.Errorf("the bad value was executed on in the cycles %v, want %v", executed, want)
	}
	close(app.release)
	for _, c := range bad.abandoned {
		eventually(c.Gone)
	}
	if got := app.closed.Load(); got != MaxAbandoned {
		t.Errorf("%d controllers were closed when their steps returned, want %d", got, MaxAbandoned)
	}
	if !runCycle(300, 1) {
		t.Error("the sensor is still left out, although its steps have returned")
	}
}
