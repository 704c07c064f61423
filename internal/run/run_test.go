package run_test

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestARunCarriesThePlansFlowsUnlessToldNotTo(t *testing.T) {
	topo, err := topology.Parse("flows.yaml", []byte(`
name: flows
network: {switches: [a, b], links: [[a, b]]}
nodes: {camera: a, display: b}
flows: [{name: video, from: camera, to: [display], bag: 2ms}]`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	simulated, err := run.Simulated(p, 10, run.Script{})
	if err != nil {
		t.Fatal(err)
	}
	if len(simulated.Flows) != 1 || simulated.Flows[0].Bounds[0] <= 0 {
		t.Errorf("a simulated run lacks the flow or its delay bound: %+v", simulated.Flows)
	}
	if got := run.New(p, run.Options{Fabric: record.LabXDP, BAGFactor: 3}).Flows[0].BAG; got != 6*time.Millisecond {
		t.Errorf("three times a BAG of 2ms is %v", got)
	}
	if got := run.New(p, run.Options{Fabric: record.Hosts, WithoutFlows: true}).Flows; got != nil {
		t.Errorf("a run without flows has %+v", got)
	}
}
