package topologies_test

import (
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

func load(t *testing.T, name string) *topology.Topology {
	t.Helper()
	source, ok := topologies.Source(name)
	if !ok {
		t.Fatalf("%s is not shipped", name)
	}
	topo, err := topology.Parse(name, source)
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func TestShippedTopologiesLoadWithoutWarnings(t *testing.T) {
	if got := topologies.Names(); !slices.Equal(got, []string{"aircraft", "capsule", "retrofit", "station"}) {
		t.Fatalf("shipped: %v", got)
	}
	for _, name := range topologies.Names() {
		if topo := load(t, name); topo.Name != name || len(topo.Warnings()) > 0 {
			t.Errorf("%s is called %s, and warns of %q", name, topo.Name, topo.Warnings())
		}
	}
}

func TestShippedTopologiesLeaveRoomOnOneCore(t *testing.T) {
	const margin = 6 * time.Millisecond
	for _, name := range topologies.Names() {
		topo := load(t, name)
		topo.Schedule.Cores = 1
		p, err := planner.Route(t.Context(), topo, planner.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if problems := planner.Problems(p); len(problems) > 0 {
			t.Errorf("%s: %q", name, problems)
		}
		for _, task := range p.Tasks {
			if task.Deadline-task.Bound < margin {
				t.Errorf("%s: %s has a bound of %v and a deadline of %v", name, task.Name, task.Bound, task.Deadline)
			}
		}
	}
}

func TestShippedTopologiesFitEveryProtocol(t *testing.T) {
	for _, name := range topologies.Names() {
		all, err := planner.Compare(t.Context(), load(t, name), planner.Options{})
		if err != nil || len(all) == 0 {
			t.Fatal(name, err)
		}
		for _, c := range all {
			if c.Problem != "" {
				t.Errorf("%s: %s under %s: %s", name, c.Task, c.Protocol, c.Problem)
			} else if c.Timing != timing.Proved {
				t.Errorf("%s: the timing of %s under %s is %s", name, c.Task, c.Protocol, c.Timing)
			}
		}
	}
}
