package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// executesEagerly reports whether a task's replicas execute before they agree. A single replica never does.
func executesEagerly(protocol topology.Protocol, replicas int) bool {
	return protocols.Of(protocol).Eager && replicas > 1
}

// tryApps checks that each task's app can run under the plan.
func tryApps(apps node.Apps, p *plan.Plan) error {
	for i, t := range p.Topology.Tasks {
		fuses, err := node.TryApp(apps, &t)
		if err != nil {
			return fmt.Errorf("task %q: %w", t.Name, err)
		}
		if !fuses || !executesEagerly(p.Tasks[i].Protocol, len(p.Tasks[i].Replicas)) {
			continue
		}
		remedy := "choose another protocol"
		if t.Protocol == topology.Auto {
			remedy = "auto chose it without knowing the app, so name another protocol"
		}
		return fmt.Errorf("task %q: app %q: %w; %s", t.Name, t.App, node.ErrCannotFuse, remedy)
	}
	return nil
}

// warnIfEager warns of a protocol that was chosen for a task without knowing the task's app.
func warnIfEager(c *cobra.Command, t *topology.Task, chooser string, protocol topology.Protocol, replicas int) {
	if t.App != "" && t.After == "" && executesEagerly(protocol, replicas) {
		note(c, "warning: task %q: %s chose %s, which cannot run app %q if that fuses its sensors' values",
			t.Name, chooser, protocol, t.App)
	}
}

// unfitApps tries the tasks' apps, and returns the function that says why a protocol cannot run one.
// Only a comparison that measures needs the apps. Any other warns of those that it could not try.
func (f *compareFlags) unfitApps(c *cobra.Command, topo *topology.Topology) (func(*topology.Task, int) string, error) {
	fuses := map[string]bool{}
	for _, t := range topo.Tasks {
		var err error
		if fuses[t.Name], err = node.TryApp(f.apps, &t); err != nil && f.measure != "" {
			return nil, fmt.Errorf("task %q: %w", t.Name, err)
		} else if err != nil && t.After == "" {
			note(c, "warning: task %q: app %q could not be tried; igor cannot run it if it fuses its sensors' values",
				t.Name, t.App)
		}
	}
	return func(t *topology.Task, replicas int) string {
		if fuses[t.Name] && executesEagerly(t.Protocol, replicas) {
			return node.ErrCannotFuse.Error()
		}
		return ""
	}, nil
}
