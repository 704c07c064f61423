package sim

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/services/reconfig"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/planner/plan"
)

// simGuard is a switch's guard: its voter on tables, and that on outputs.
type simGuard struct {
	node.Runner
	outputs *guard.Outputs
}

func (g simGuard) Receive(frame []byte, at time.Duration) {
	if g.Runner.Receive(frame, at); g.outputs != nil {
		g.outputs.Receive(frame, at)
	}
}

// newGuard keeps the guard's memory where a crash of it cannot reach.
func (w *world) newGuard(index int, h *host) (node.Runner, error) {
	var memory guard.Memory
	name := w.Plan.Switches[index].Name
	return fault.NewGuard(name, w.Run, w.frames, func(from time.Duration) (node.Runner, error) {
		runner, err := reconfig.NewGuard(guard.Config{
			Plan: w.Plan, Switch: index, Memory: memory,
			Save: func(m guard.Memory) error {
				memory = m
				return nil
			},
			Install: func(t guard.Table, _ codec.Digest) error {
				w.switches[name].load(t.Rules)
				return nil
			},
			Warn: func(message string) { w.warn(name, message) },
		}, h, from, w.Run.End())
		return simGuard{runner, guard.NewOutputs(w.Plan, index, h)}, err
	})
}

func (sw *netSwitch) load(rules []plan.Rule) {
	sw.Switch, sw.remembers = softswitch.New(rules), dedup.Groups(rules) != nil
}

func (w *world) warn(name, message string) {
	if w.Warn != nil {
		w.Warn(name, message)
	}
}
