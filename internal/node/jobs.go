package node

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/builtin"
	"github.com/xtplan/xtplan/internal/osiris"
	"github.com/xtplan/xtplan/internal/pipe"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/internal/service"
	"github.com/xtplan/xtplan/internal/suggest"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

// JobApps stands among the tasks' apps, and so reaches every fabric with them.
type JobApps struct {
	replica.App // nil: it is a Catalog with no Apps
	List        []job.App
}

// Apps implements Catalog.
func (JobApps) Apps() []replica.App { return nil }

// FindJobApp picks a job's app by name. No name means the built-in one.
func FindJobApp(apps []replica.App, name string) (job.App, error) {
	var all []job.App
	for _, app := range apps {
		if jobs, ok := app.(JobApps); ok {
			all = append(all, jobs.List...)
		}
	}
	var names []string
	for _, app := range append(all, builtin.Roots{}) {
		if names = append(names, app.Name()); app.Name() == cmp.Or(name, builtin.Roots{}.Name()) {
			return app, nil
		}
	}
	return nil, fmt.Errorf("this program has no app for jobs named %q%s\nA Go program gives its own to cmd.MainWith", name, suggest.Hint(name, names))
}

// work gives the node its roles in a job.
func (n *Node) work(j *topology.Job, s *pipe.Service, index int) (service.Machine, error) {
	app, err := FindJobApp(n.Apps, j.App)
	if err != nil {
		return nil, err
	}
	cfg := osiris.Config{
		Job: j, Crew: pipe.CrewOf(n.Plan.Topology, j), Service: s, Period: n.Plan.Services[index].Period, Name: n.Name, App: app,
		Run: uint64(n.Run.Start), Late: n.Resume > 0, Background: n.Background,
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
	m, err := osiris.New(cfg)
	if err != nil {
		return nil, fmt.Errorf("app %q: %w", app.Name(), err)
	}
	n.jobs = append(n.jobs, m)
	return m, nil
}
