package run

import (
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/services/jobs"
	"github.com/xtplan/xtplan/internal/services/reconfig"
	"github.com/xtplan/xtplan/internal/services/reconfig/manager"
)

// NodeOptions is what a fabric gives a node besides its node.Config.
type NodeOptions struct {
	// Store, if set, keeps a manager's log across a restart.
	Store manager.Store
	// Seed drives the node's injected faults.
	Seed uint64
	// FaultFrames counts, for each of the run's faults, the frames that it affected.
	FaultFrames []int64
}

// NewNode builds a node with its services and with the faults that the run injects into it.
func NewNode(cfg node.Config, o NodeOptions) (node.Runner, error) {
	cfg.Attach = func(ctx node.ServiceContext) (*node.Plugin, error) {
		if j := servicespec.JobOf(ctx.Node.Plan.Topology, ctx.Spec.Name); j != nil {
			return jobs.Attach(ctx, j)
		}
		switch {
		case ctx.Spec.Name != servicespec.Management:
			return nil, nil // a guarded actuator receives from its guards as it would from replicas
		case ctx.Node.Volatile:
			return reconfig.Attach(ctx, nil)
		}
		return reconfig.Attach(ctx, o.Store)
	}
	return fault.NewNode(cfg, o.Seed, o.FaultFrames)
}
