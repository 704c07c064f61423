package sim

import (
	"time"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/services/reconfig"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
)

// simGuard combines the two parts of a switch's guard: the voter on table
// changes, and the voter on task outputs.
type simGuard struct {
	node.Runner
	outputs *guard.OutputVoter // nil if the guard votes on no outputs
}

func (g simGuard) Receive(frame []byte, at time.Duration) {
	g.Runner.Receive(frame, at)
	if g.outputs != nil {
		g.outputs.Receive(frame, at)
	}
}

// newGuard creates the guard of the switch with the given index. The guard's
// saved state is kept outside it, so that the state survives an injected crash.
func (s *simulation) newGuard(index int, h *host) (node.Runner, error) {
	var memory guard.SavedState
	name := s.Plan.Switches[index].Name
	return fault.NewGuard(name, s.Run, s.framesByFault, func(from time.Duration) (node.Runner, error) {
		runner, err := reconfig.NewGuard(guard.Config{
			Plan: s.Plan, Switch: index, Saved: memory,
			Save: func(m guard.SavedState) error {
				memory = m
				return nil
			},
			Install: func(t guard.Table, _ codec.Digest) error {
				sw := s.switches[name]
				sw.Switch = sw.Replace(t.Rules, sw.clock.read(s.now.nanos))
				return nil
			},
			Warn: func(message string) { s.warn(name, message) },
		}, h, from, s.Run.End())
		return simGuard{runner, guard.NewOutputVoter(s.Plan, index, h)}, err
	})
}

func (s *simulation) warn(name, message string) {
	if s.Warn != nil {
		s.Warn(name, message)
	}
}
