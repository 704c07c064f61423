package agent

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestAGuardCanQueueAllThatItsSwitchAdmitsAtOnce(t *testing.T) {
	const burst = 5000
	p := &plan.Plan{Topology: &topology.Topology{Managers: &topology.Managers{}}, Switches: []plan.Switch{{
		Name:  "fwd@A",
		Ports: []plan.Port{{Port: 1, Peer: servicespec.GuardName("fwd@A")}},
		Rules: []plan.Rule{{In: 1, VL: 1, Police: &plan.Police{Interval: time.Second, Burst: burst}}},
	}}}
	onCable(t, func() error {
		port, err := OpenGuardPort("near", guard.Config{Plan: p})
		if err != nil {
			return err
		}
		defer port.Close()
		if _, bytes := port.sockets[0].BufferSizes(); bytes < burst*kernelBytesPerSentFrame {
			t.Errorf("the send buffer has %d bytes, which is too few for %d frames", bytes, burst)
		}
		return nil
	})
}
