package planner_test

import (
	"fmt"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestAutoPicksTheCheapestProtocolThatIsInTime(t *testing.T) {
	deadline := func(d string) []string { return []string{"period:", "deadline: " + d + ", period:"} }
	// The bounds are about 20 ms for crosstalk, 11.7 for sm, 10.9 for om and 7.1 for igor.
	for _, c := range []struct {
		why   string
		edits []string
		want  topology.Protocol
		late  bool
	}{
		{"all are in time", nil, topology.CrossTalk, false},
		{"the cross-links are too far", deadline("15ms"), topology.SM, false},
		{
			"signatures take too long", append(deadline("10500us"), "network:", "network:\n  rate: 1Gbps"),
			topology.OM, false,
		},
		{
			"the cable to the cross-links is too slow",
			[]string{
				"delay: 5ms", "delay: 5ms, rate: 300kbps", "network:", "network:\n  rate: 1Gbps",
			}, topology.SM, false,
		},
		{"only eager execution is in time", deadline("8ms"), topology.IGOR, false},
		{"none is in time", deadline("5ms"), topology.IGOR, true},
		{"there is no spare", append(deadline("8ms"), "spares: [n4], ", ""), topology.SM, true},
		{
			"the state is too large to disperse", append(deadline("8ms"), "wcet:", "state_bytes: 1000000, wcet:"),
			topology.OM, true,
		},
		{"the budget is too small", []string{"never: [a]", "max: 1"}, topology.SM, false},
		{"too few positions can be joined", []string{"never: [a]", "never: [a, far]"}, topology.SM, false},
		{"no node is faulty", []string{"schedule:", "tolerate: {nodes: 0}\nschedule:"}, topology.NoRep, false},
		{
			"bytes decide among four replicas", []string{"never: [a]", "max: 0", "n3], spares: [n4]", "n3, n4]"},
			topology.TC, false,
		},
	} {
		topo := hub(t, c.edits...)
		p := route(t, topo, planner.Options{})
		if got := p.Tasks[0].Protocol; got != c.want {
			t.Errorf("when %s: got %s with a bound of %v, want %s", c.why, got, p.Tasks[0].Bound, c.want)
		}
		if problems := planner.Problems(p); (len(problems) > 0) != c.late {
			t.Errorf("when %s: the problems are %q, want problems: %t", c.why, problems, c.late)
		}
		if topo.Tasks[0].Protocol != topology.Auto || p.Topology.Tasks[0].Protocol != topology.Auto {
			t.Errorf("when %s: the topology was changed", c.why)
		}
		if c.want != topology.CrossTalk && len(p.Positions) > 0 {
			t.Errorf("when %s: cross-links remain at %v", c.why, p.Positions)
		}
	}
}

func TestAutoChoosesForEachTask(t *testing.T) {
	old, added := secondTask("deadline: 15ms")
	p := route(t, hub(t, old, added), planner.Options{})
	slow := planner.Retime(p, 2*p.Topology.Network.SendDelay, 2)
	got := fmt.Sprint(p.Tasks[0].Protocol, " ", p.Tasks[1].Protocol, " ", slow.Tasks[1].Protocol)
	if got != "crosstalk sm sm" {
		t.Errorf("got %s", got)
	}
}

func TestAutoDoesNotHideTheErrorOfATaskWithAFixedProtocol(t *testing.T) {
	topo := hub(t, "never: [a]", "max: 1")
	topo.Tasks = append(topo.Tasks, topo.Tasks[0])
	topo.Tasks[1].Name, topo.Tasks[1].Protocol = "fixed", topology.CrossTalk
	if _, err := planner.Route(t.Context(), topo, planner.Options{}); err == nil {
		t.Error("crosstalk was planned with one position")
	}
}
