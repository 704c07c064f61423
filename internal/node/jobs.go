package node

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/jobs"
	"github.com/xtplan/xtplan/planner/topology"
)

// work gives the node its roles in a job.
func (n *Node) work(j *topology.Job, s *servicespec.Service, index int) (service.Machine, error) {
	app, err := n.Apps.Job(j.App)
	if err != nil {
		return nil, err
	}
	timing := &n.Plan.Services[index]
	cfg := jobs.Config{
		Job: j, Crew: servicespec.CrewOf(n.Plan.Topology, j), Service: s, Period: timing.Period, Name: n.Name, App: app,
		Run: uint64(n.Run.Start), Late: n.Resume > 0, Background: n.Background,
		PlannedPeriod: n.Run.Services[index].PlannedPeriod, First: service.First(timing, n.Run.Start),
		Tell: func(e record.Event) { n.serve(index, e) },
		Warn: func(message string) {
			if n.Warn != nil {
				n.Warn(fmt.Sprintf("job %q: %s", j.Name, message))
			}
		},
	}
	if n.Corrupt != nil {
		cfg.App = n.Corrupt(index, app)
	}
	if cfg.Crew.Offloads && slices.Contains(cfg.Crew.Workers, n.Name) {
		if cfg.Signer, err = n.Keys.Signer(n.Name, cfg.Crew.Group(0)); err != nil {
			return nil, err
		}
	}
	m, err := jobs.New(cfg)
	if err != nil {
		return nil, fmt.Errorf("app %q: %w", app.Name(), err)
	}
	n.jobs = append(n.jobs, m)
	return m, nil
}
