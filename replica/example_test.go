package replica_test

import (
	"fmt"

	"github.com/xtplan/xtplan/replica"
)

// peak is a controller that outputs the highest input so far. An App's
// Controller method would end in: return &peak{}, task.Need(1, 1, 1)
type peak struct{ highest byte }

func (p *peak) Step(input, output []byte) error {
	p.highest = max(p.highest, input[0])
	output[0] = p.highest
	return nil
}

func (p *peak) Save(state []byte)    { state[0] = p.highest }
func (p *peak) Restore(state []byte) { p.highest = state[0] }

// A controller that restores another's state continues where the other left off.
// This is how a replica rejoins, and it is a good first test of a controller.
func ExampleController() {
	var first, second replica.Controller = &peak{}, &peak{}
	state, output := make([]byte, 1), make([]byte, 1)
	_ = first.Step([]byte{7}, output)
	first.Save(state)

	second.Restore(state)
	_ = second.Step([]byte{3}, output)
	fmt.Println(output[0])
	// Output: 7
}

func ExampleTask_Need() {
	task := replica.Task{SensorBytes: 200, OutputBytes: 1, StateBytes: 4}
	fmt.Println(task.Need(2, 1, 4))
	// Output: it needs sensor_bytes: 2, output_bytes: 1 and state_bytes: 4, but the topology has 200, 1 and 4
}
