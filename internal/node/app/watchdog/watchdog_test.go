package watchdog

import (
	"errors"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/replica"
)

// slowApp's sensor returns the cycle number. In cycle 1 it blocks until release is closed.
type slowApp struct {
	builtin.App
	release chan struct{}
}

func (a slowApp) Sensor(replica.Task, int) (replica.Sensor, error) { return a, nil }

func (a slowApp) Read(cycle int64, value []byte) error {
	if cycle == 1 {
		<-a.release
	}
	value[0] = byte(cycle)
	return nil
}

func TestALateResultIsNeverReturnedByALaterCall(t *testing.T) {
	app := slowApp{release: make(chan struct{})}
	p, err := NewSensor(app, replica.Task{SensorBytes: 1}, 0, Limits{Call: time.Millisecond, Realtime: true})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	if _, err := p.Read(1); !errors.Is(err, ErrTimeout) {
		t.Fatal(err)
	}
	p.Call = time.Hour // a stuck sensor must fail at once, whatever the timeout
	if _, err := p.Read(2); !errors.Is(err, ErrTimeout) {
		t.Fatal(err)
	}
	for close(app.release); p.Stuck(); {
		time.Sleep(time.Millisecond)
	}
	if value, err := p.Read(3); err != nil || value[0] != 3 {
		t.Fatalf("got %v, %v; want the value of cycle 3", value, err)
	}
}

type emptyApp struct{ builtin.App }

func (emptyApp) Controller(replica.Task) (replica.Controller, error) { return nil, nil }
func (emptyApp) Sensor(replica.Task, int) (replica.Sensor, error)    { panic("no device") }

func TestABrokenConstructorIsAnError(t *testing.T) {
	if _, _, err := NewController(emptyApp{}, replica.Task{}, Limits{}); err == nil {
		t.Error("a nil controller was accepted")
	}
	if _, err := NewSensor(emptyApp{}, replica.Task{}, 0, Limits{}); !errors.Is(err, ErrPanic) {
		t.Error(err)
	}
}

func TestAWatchedStepAllocatesNothing(t *testing.T) {
	task := replica.Task{SensorBytes: 8, OutputBytes: 8, StateBytes: 16}
	c, state, err := NewController(builtin.App{}, task, Limits{Call: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	value := make([]byte, 8)
	if n := testing.AllocsPerRun(100, func() { err = c.Execute(state, value, state, value) }); n != 0 {
		t.Errorf("a step allocates %v times", n)
	}
	if err != nil {
		t.Error(err)
	}
}

// vectorApp's controller screens, and fuses by medians.
type vectorApp struct{ builtin.App }

type vectorController struct{ replica.Controller }

func (a vectorApp) Controller(task replica.Task) (replica.Controller, error) {
	inner, err := a.App.Controller(task)
	return vectorController{inner}, err
}

func (vectorController) Screen([]byte) (bool, error) { return true, nil }

func (vectorController) Fuse(values [][]byte, input []byte) (bool, error) {
	return replica.Fields(">2f").Median(values, input)
}

func TestScreeningFusingAndAStepWithinASlotAllocateNothing(t *testing.T) {
	task := replica.Task{Sensors: 3, SensorBytes: 8, OutputBytes: 8, StateBytes: 16}
	c, state, err := NewController(vectorApp{}, task, Limits{Call: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	value := make([]byte, 8)
	values := [][]byte{value, nil, value}
	if n := testing.AllocsPerRun(100, func() {
		_, screenErr := c.Screen(state, value)
		_, fuseErr := c.Fuse(state, values, value)
		err = errors.Join(err, screenErr, fuseErr, c.ExecuteWithin(time.Minute, state, value, state, value))
	}); n != 0 {
		t.Errorf("the calls allocate %v times", n)
	}
	if err != nil {
		t.Error(err)
	}
}
