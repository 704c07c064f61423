package html

import (
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestLatencyInTheChannelsCSVIsNeverBelowTheBound(t *testing.T) {
	for rate, want := range map[string]time.Duration{"10Mbps": 1632 * time.Microsecond, "1Gbps": time.Millisecond} {
		topo, err := topology.Parse("t", []byte(`
tolerate: {switches: 0}
network: {switches: [hub], rate: `+rate+`}
nodes: {a: hub, b: hub}
flows: [{name: f, from: a, to: [b], bag: 4ms, max_frame: 1000}]`))
		if err != nil {
			t.Fatal(err)
		}
		p, err := planner.Route(t.Context(), topo, planner.Options{})
		if err != nil {
			t.Fatal(err)
		}
		cells := trafficSection(p).Tables[1].cells
		if got := cells[1][slices.Index(cells[0], "latency_ns")]; got != want {
			t.Errorf("at %s, latency_ns is %v, want %v", rate, got, want)
		}
	}
}
