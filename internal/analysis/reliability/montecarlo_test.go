package reliability_test

import (
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// failsInAnHour simulates one hour, with parts that stop at random times and the simulator's own loss.
func failsInAnHour(t *testing.T, p *plan.Plan, run record.Run, rng *rand.Rand) bool {
	rates := p.Topology.FailureRates
	var specs []fault.Spec
	stopped := map[byte]int{} // by the letter of the role
	mayStop := func(name string, kind fault.Kind, rate map[topology.Fault]float64) {
		if hours := rng.ExpFloat64() / rate[topology.Crash]; hours < 1 {
			specs = append(specs, fault.Spec{
				Name: name, Kind: kind, First: int64(hours * float64(run.Cycles)), Last: record.Forever,
			})
			stopped[name[0]]++
		}
	}
	for _, name := range run.Nodes() {
		mayStop(name, fault.Crash, rates.Nodes)
	}
	for _, sw := range p.Switches {
		mayStop(sw.Name, fault.Down, rates.Switches)
		for _, port := range sw.Ports {
			if !strings.Contains(port.Peer, "@") || sw.Name < port.Peer {
				mayStop(sw.Name+"+"+port.Peer, fault.Down, rates.Links)
			}
		}
	}
	fault.Schedule(&run, specs)
	fault.Rates{Drop: p.Topology.Assume.FrameLoss}.Draw(&run, 0)
	check := checker.New(&run, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: &run, Seed: rng.Uint64(), Record: check.Add})
	if err != nil {
		t.Fatal(err)
	}
	task := check.Finish(end).Tasks[0]
	return task.Disagreements+task.WrongOutputs+task.MissedOutputs > 0 || stopped['a'] > 1
}

// $XTPLAN_HOURS sets the hours for each case, and adds the slow ones.
func TestBoundsEncloseMonteCarlo(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds")
	}
	hours, err := strconv.Atoi(os.Getenv("XTPLAN_HOURS"))
	long := err == nil
	if !long {
		hours = 250
	}
	const (
		onePlane = "tolerate: {switches: 0}\n"
		crashes  = "failure_rates: {nodes: {crash: 0.1}, switches: 0.1}\n"
	)
	for i, c := range []struct {
		protocol, rest string
		slow           bool
	}{
		{"nobft", onePlane + "assume: {frame_loss: 2e-3}", false},
		{"crosstalk", onePlane + "failure_rates: {nodes: {crash: 0.1}, switches: 0.05}", false},
		{"norep", "failure_rates: {switches: 0.15}\nassume: {frame_loss: 3e-3}", false},
		{"t-cons", onePlane + "assume: {frame_loss: 3e-3}", true},
		{"crosstalk", "assume: {frame_loss: 2e-2}", true},
		{"crosstalk", crashes, true},
		{"crosstalk", "failure_rates: {links: 0.02}", true},
		{"crosstalk, sensor_bytes: 2000", "assume: {frame_loss: 2e-2}", true},
		{"crosstalk", "assume: {frame_loss: 2e-2} # drop_duplicates", true},
		{"igor", onePlane + "assume: {frame_loss: 1e-3}", true},
		{"om", crashes, true},
		{"s-gbb, copies: 2", onePlane + "assume: {frame_loss: 1e-2}\nfailure_rates: {nodes: {crash: 0.05}}", true},
	} {
		if c.slow && !long {
			continue
		}
		t.Run(strconv.Itoa(i), func(t *testing.T) { compareWithSampling(t, c.protocol, c.rest, hours) })
	}
}

func compareWithSampling(t *testing.T, protocol, rest string, hours int) {
	p := route(t, triple+rest, "crosstalk", protocol, "1s", "6min", "sensor_bytes: 8, ", "")
	if strings.HasSuffix(rest, "drop_duplicates") {
		p = route(t, triple+rest, "1s", "6min", "network: {", "network: {drop_duplicates: true, ")
	}
	run := record.NewRun(p, p, "sim", int64(time.Hour/p.Tasks[0].Period))
	rng := rand.New(rand.NewPCG(1, 2))
	failures := 0
	run.Start = sim.Start
	for range hours {
		if failsInAnHour(t, p, run, rng) {
			failures++
		}
	}
	h := bound(t, p, reliability.Options{Relative: 0.1}).Hour
	share := float64(failures) / float64(hours)
	margin := 3.5 * math.Sqrt(share*(1-share)/float64(hours))
	t.Logf("%s, %q: %.4f ± %.4f, bounds %.4f to %.4f", protocol, rest, share, margin, h.Low, h.High)
	switch {
	case failures == 0:
		t.Errorf("%s, %q: no sampled hour failed", protocol, rest)
	case share+margin < h.Low || share-margin > h.High:
		t.Errorf("%s, %q: the bounds do not enclose the sampled share", protocol, rest)
	case h.High > 4*h.Low:
		t.Errorf("%s, %q: the bounds are more than a factor of 4 apart", protocol, rest)
	}
}
