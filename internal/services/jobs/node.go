package jobs

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/planner/topology"
)

// Attach builds a node's roles in a job.
func Attach(ctx node.ServiceContext, j *topology.Job) (*node.Plugin, error) {
	n, index := ctx.Node, ctx.Index
	app, err := n.Apps.Job(j.App)
	if err != nil {
		return nil, err
	}
	timing := &n.Plan.Services[index]
	cfg := Config{
		Job:           j,
		Roles:         servicespec.JobRolesOf(n.Plan.Topology, j),
		Service:       ctx.Spec,
		Period:        timing.Period,
		Name:          n.Name,
		App:           app,
		RunID:         uint64(n.Run.Start),
		JoinedLate:    n.Resume > 0,
		Background:    n.Background,
		PlannedPeriod: n.Run.Services[index].PlannedPeriod,
		FirstCycle:    service.FirstCycle(timing, n.Run.Start),
		Record:        ctx.Record,
		Warn: func(message string) {
			if n.Warn != nil {
				n.Warn(fmt.Sprintf("job %q: %s", j.Name, message))
			}
		},
	}
	if n.WrapJobApp != nil {
		cfg.App = n.WrapJobApp(index, app)
	}
	if cfg.Roles.Offloads && slices.Contains(cfg.Roles.Workers, n.Name) {
		if cfg.Signer, err = n.Keys.Signer(n.Name, cfg.Roles.Group(0)); err != nil {
			return nil, err
		}
	}
	m, err := New(cfg)
	if err != nil {
		return nil, fmt.Errorf("app %q: %w", app.Name(), err)
	}
	return &node.Plugin{Machine: m, FramesLost: m.FramesLost, Stop: m.Stop}, nil
}
