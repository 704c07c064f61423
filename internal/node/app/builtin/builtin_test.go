package builtin

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/replica"
)

var task = replica.Task{Name: "loop", SensorBytes: 20, OutputBytes: 8, StateBytes: 30}

func TestOneDifferentBitStillChangesTheOutputMuchLater(t *testing.T) {
	var outputs [2][8]byte
	for i := range outputs {
		c, _ := App{}.Controller(task)
		input := make([]byte, task.SensorBytes)
		input[len(input)-1] = byte(i)
		for range 1000 {
			_ = c.Step(input, outputs[i][:])
			clear(input)
		}
	}
	if outputs[0] == outputs[1] {
		t.Fatal("the controllers' outputs converged again")
	}
}

func TestARestoredControllerGivesTheSameOutput(t *testing.T) {
	a, _ := App{}.Controller(task)
	b, _ := App{}.Controller(task)
	input := bytes.Repeat([]byte{7}, 20)
	state := make([]byte, task.StateBytes)
	outA := make([]byte, 8)
	outB := make([]byte, 8)
	_ = a.Step(input, outA)
	a.Save(state)
	b.Restore(state)
	_ = a.Step(input, outA)
	_ = b.Step(input, outB)
	if !bytes.Equal(outA, outB) {
		t.Fatalf("the original controller gave %x, and the restored one %x", outA, outB)
	}
}

func TestCorrectSensorsDifferALittle(t *testing.T) {
	a, _ := App{}.Sensor(task, 0)
	b, _ := App{}.Sensor(task, 1)
	x := make([]byte, task.SensorBytes)
	y := make([]byte, task.SensorBytes)
	for cycle := range int64(1000) {
		_ = a.Read(cycle, x)
		_ = b.Read(cycle, y)
		if apart := (App{}).Rank(x) - (App{}).Rank(y); apart == 0 || max(apart, -apart) > 1.0/64 {
			t.Fatalf("in cycle %d they are %v apart", cycle, apart)
		}
	}
}
