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
	// meanTaskTime is ten of the job's periods. The paper's tasks take far longer than its
	// network delays. Without scaling up our tasks, the experiment would only measure the period.
	meanTaskTime = 250 * ms
	jobPeriod    = 25 * ms
	// warmUpPeriods gives nine verifier groups time to switch roles in turn, and the queues time to fill.
	warmUpPeriods = 160
)

// jobSettings holds the size of the OsirisBFT experiment.
type jobSettings struct {
	workers []int
	samples int // the number of anomaly tasks to time; swarm times a tenth as many
	periods int // the length of the measurement after the warm-up, multiplied by the number of workers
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
		t, err := measureTrace(ctx, app)
		if err != nil {
			return nil, err
		}
		name, m := app.Name(), t.mean()
		r.addFinding(name+": a result, measured",
			fmt.Sprintf("%.3f ms to compute, %.3f to verify, %.3f to update; %d records of %d bytes",
				millis(m.Compute), millis(m.Verify), millis(m.Update), m.Records, m.Bytes), "")
		r.addFinding(name+": verifying over computing", fmt.Sprintf("%.3f", float64(m.Verify)/float64(m.Compute)), "")
		t = t.scaled(meanTaskTime)
		if err := size.sweep(ctx, f, name, t); err != nil {
			return nil, err
		}
		throughput := func(p topology.JobProtocol) float64 { return f.ys(name, string(p))[len(size.workers)-1] }
		at := fmt.Sprintf(" at %d workers, simulated", slices.Max(size.workers))
		r.addFinding(name+": verified over replicated"+at,
			formatRatios(throughput(topology.Verified)/throughput(topology.Replicated)),
			"1.9–2.3× at 32")
		r.addFinding(name+": unchecked over verified"+at,
			formatRatios(throughput(topology.Unchecked)/throughput(topology.Verified)),
			"1.4–1.6× at 32")
		if update := t.mean().Update.Seconds(); update > 0 {
			// Every worker applies every update, but updates take no time in the simulator.
			withUpdates := func(p topology.JobProtocol) float64 { return 1 / (1/throughput(p) + update) }
			r.addFinding(name+": verified over replicated, estimated with updates",
				formatRatios(withUpdates(topology.Verified)/withUpdates(topology.Replicated)), "")
		}
	}
	return r, nil
}

// sweep plots the throughput of each protocol for each number of workers. To exclude the
// warm-up, it subtracts the results of a warm-up-only run from those of a longer run.
func (s jobSettings) sweep(ctx context.Context, f *figure, panel string, t trace) error {
	folder, err := os.MkdirTemp("", "papers")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder) //nolint:errcheck // only scratch files
	samples, _ := json.Marshal(t)
	for _, protocol := range []topology.JobProtocol{topology.Unchecked, topology.Verified, topology.Replicated} {
		for _, workers := range s.workers {
			err := errors.Join(
				os.WriteFile(filepath.Join(folder, "trace"), samples, 0o600),
				os.WriteFile(filepath.Join(folder, "cluster.yaml"), clusterTopology(protocol, workers), 0o600))
			if err != nil {
				return err
			}
			periods := s.periods / workers
			inWarmUp, err := countDelivered(ctx, folder, warmUpPeriods)
			if err != nil {
				return err
			}
			all, err := countDelivered(ctx, folder, warmUpPeriods+periods)
			if err != nil {
				return err
			}
			f.add(panel, string(protocol), float64(workers),
				float64(all-inWarmUp)/(time.Duration(periods)*jobPeriod).Seconds())
		}
	}
	return nil
}

// clusterTopology follows the paper's section 7: f=1, one node for input and output, and initially
// as many verifier groups as the workers can form. The flow exists only so that --cycles counts periods.
func clusterTopology(protocol topology.JobProtocol, workers int) []byte {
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
jobs: [{name: job, app: replay, protocol: %s, inputs: [io], executors: [%s], verifiers: [%s], outputs: [io],
        period: %[2]v, rate: 20Mbps, timeout: 5s}]
`, strings.Join(names, ": s, "), jobPeriod, protocol, strings.Join(names[3*len(groups):], ", "),
		strings.Join(groups, ", "))
}

func countDelivered(ctx context.Context, folder string, periods int) (int, error) {
	var report struct{ Jobs []struct{ Delivered int } }
	args := []string{"sim", filepath.Join(folder, "cluster.yaml"), "--json", "--cycles", fmt.Sprint(periods)}
	err := runXtplan(ctx, &report, args, traceEnvVar+"="+filepath.Join(folder, "trace"))
	if err != nil {
		return 0, err
	}
	return report.Jobs[0].Delivered, nil
}
