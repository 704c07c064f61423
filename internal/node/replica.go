package node

import (
	"time"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/crosstalk"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/replica"
)

// replicaRole drives a protocol through the timeline, and executes for it.
type replicaRole struct {
	*task
	role       *role
	machine    protocol.Replica
	controller replica.Controller
	inputs     *intake
	outputs    []*plan.Channel
	silent     bool

	arrived       time.Duration // the last sensor value of this cycle
	state, output []byte
}

func playReplica(t *task, _ int) error {
	controller, err := t.app.Controller(t.sizes)
	if err != nil {
		return err
	}
	r := &replicaRole{
		task: t, controller: controller, machine: &protocol.Direct{Select: protocol.MidValue(t.rank)},
		outputs: t.channels(t.roundOf(plan.Output)),
		state:   make([]byte, t.sizes.StateBytes), output: make([]byte, t.sizes.OutputBytes),
	}
	r.inputs = t.listen(inputRound, t.Sensors, func() protocol.Inbox {
		if t.Rounds[inputRound].Kind == plan.Agreement {
			return crosstalk.NewWindow(t.node.Plan.Topology.Network.Planes, t.sizes.SensorBytes)
		}
		return protocol.NewFirstValid(t.sizes.SensorBytes)
	})
	r.role = t.play(
		step{t.Rounds[inputRound].Receive.To, r.closeInputs},
		step{t.Execute.From, r.execute},
	)
	t.node.replicas = append(t.node.replicas, r)
	return nil
}

func (r *replicaRole) closeInputs(int64) {
	var values [][]byte
	values, r.arrived = r.inputs.collect()
	r.machine.Deliver(inputRound, values)
}

func (r *replicaRole) execute(cycle int64) {
	defer r.inputs.reopen()
	if r.silent {
		return
	}
	for _, input := range r.machine.Executions() {
		r.controller.Step(input, r.output)
	}
	decision := r.machine.Decide()
	r.controller.Save(r.state)
	e := record.Event{Kind: record.Committed, Cycle: cycle, At: r.arrived,
		Input: record.Sum(decision.Input), Rank: r.rankOf(decision.Input), State: record.Sum(r.state)}
	if decision.Execution != protocol.None {
		e.Output = record.Sum(r.output)
		r.post(r.roundOf(plan.Output), cycle, r.outputs, r.output)
	}
	r.record(e)
}

func (r *replicaRole) silence() {
	if !r.silent {
		r.silent = true
		r.record(record.Event{Kind: record.Silenced, Cycle: r.role.cycle})
	}
}
