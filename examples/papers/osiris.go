package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/examples/internal/anomaly"
	"github.com/xtplan/xtplan/examples/internal/swarm"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/topology"
)

func init() {
	register("osiris", "jobs' simulated throughput, from times measured here (OsirisBFT, Figure 5)", osiris)
}

const (
	// meanTask is ten of the job's periods. The paper's tasks are far longer than its
	// network's delays; ours, unscaled, would measure the period.
	meanTask  = 250 * ms
	jobPeriod = 25 * ms
	// warmUp, in periods, lets nine groups switch roles one after another, and queues fill.
	warmUp = 160
)

// jobSettings say how much of the experiment is done.
type jobSettings struct {
	workers []int
	samples int // tasks of anomaly; swarm has a tenth as many
	periods int // after the warm-up, times the workers
}

func osiris(ctx context.Context, s settings) (*result, error) {
	graph, drones := anomaly.Standard(), swarm.Standard()
	size := jobSettings{[]int{4, 8, 16, 32}, 1000, 12800}
	if s.sets < full.sets {
		size = jobSettings{[]int{8}, 40, 800}
		graph.Hosts = 1024
		graph.Degree = 48
		drones.Drones = 100
	}
	graph.Seed = s.seed
	graph.Tasks = size.samples
	drones.Seed = s.seed
	drones.Tasks = size.samples / 10
	r := new(result)
	f := r.figure("osiris", "workers", "simulated results a second")
	for _, app := range []job.App{graph, drones} {
		t, err := measure(ctx, app)
		if err != nil {
			return nil, err
		}
		name, m := app.Name(), t.mean()
		r.find(name+": a result, measured",
			fmt.Sprintf("%.3f ms to compute, %.3f to verify, %.3f to update; %d records of %d bytes",
				millis(m.Compute), millis(m.Verify), millis(m.Update), m.Records, m.Bytes), "")
		r.find(name+": verifying over computing", fmt.Sprintf("%.3f", float64(m.Verify)/float64(m.Compute)), "")
		t = t.scaled(meanTask)
		if err := size.sweep(ctx, f, name, t); err != nil {
			return nil, err
		}
		last := func(p topology.JobProtocol) float64 { return f.ys(name, string(p))[len(size.workers)-1] }
		at := fmt.Sprintf(" at %d workers, simulated", slices.Max(size.workers))
		r.find(name+": verified over replicated"+at, times(last(topology.Verified)/last(topology.Replicated)),
			"1.9–2.3× at 32")
		r.find(name+": unchecked over verified"+at, times(last(topology.Unchecked)/last(topology.Verified)),
			"1.4–1.6× at 32")
		if update := t.mean().Update.Seconds(); update > 0 {
			// Every worker makes every update, and the simulator gives that no time.
			slowed := func(p topology.JobProtocol) float64 { return 1 / (1/last(p) + update) }
			r.find(name+": verified over replicated, estimated with updates",
				times(slowed(topology.Verified)/slowed(topology.Replicated)), "")
		}
	}
	return r, nil
}

// sweep takes the warm-up's results, from a run that ends there, off a longer run's.
func (s jobSettings) sweep(ctx context.Context, f *figure, panel string, t trace) error {
	folder, err := os.MkdirTemp("", "papers")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder) //nolint:errcheck // only scratch files
	samples, _ := json.Marshal(t)
	for _, protocol := range []topology.JobProtocol{topology.Unchecked, topology.Verified, topology.Replicated} {
		for _, workers := range s.workers {
			if err := errors.Join(os.WriteFile(filepath.Join(folder, "trace"), samples, 0o600),
				os.WriteFile(filepath.Join(folder, "cluster.yaml"), cluster(protocol, workers), 0o600)); err != nil {
				return err
			}
			periods := s.periods / workers
			early, err := delivered(ctx, folder, warmUp)
			if err != nil {
				return err
			}
			all, err := delivered(ctx, folder, warmUp+periods)
			if err != nil {
				return err
			}
			f.add(panel, string(protocol), float64(workers),
				float64(all-early)/(time.Duration(periods)*jobPeriod).Seconds())
		}
	}
	return nil
}

// cluster follows the paper's section 7: f=1, one node for input and output, and at
// first as many groups of verifiers as the workers make. The flow counts the periods.
func cluster(protocol topology.JobProtocol, workers int) []byte {
	var names, groups []string
	for i := range workers {
		if names = append(names, fmt.Sprint("w", i+1)); i%3 == 2 {
			groups = append(groups, "["+strings.Join(names[i-2:], ", ")+"]")
		}
	}
	return fmt.Appendf(nil, `
tolerate: {nodes: 1, switches: 0}
network: {rate: 10Gbps, switches: [s]}
nodes: {io: s, %s: s}
flows: [{name: tick, from: io, to: [w1], bag: %v, max_frame: 64}]
jobs: [{name: job, app: replay, protocol: %s, inputs: [io], executors: [%s], verifiers: [%s], outputs: [io], period: %[2]v, rate: 20Mbps, timeout: 5s}]
`, strings.Join(names, ": s, "), jobPeriod, protocol, strings.Join(names[3*len(groups):], ", "),
		strings.Join(groups, ", "))
}

func delivered(ctx context.Context, folder string, periods int) (int, error) {
	var report struct{ Jobs []struct{ Delivered int } }
	err := xtplan(ctx, &report, []string{
		"sim", filepath.Join(folder, "cluster.yaml"), "--json", "--cycles", fmt.Sprint(periods),
	},
		traceVariable+"="+filepath.Join(folder, "trace"))
	if err != nil {
		return 0, err
	}
	return report.Jobs[0].Delivered, nil
}
