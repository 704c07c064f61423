package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/checker"
)

type contender struct {
	name, managers, voter string
	f                     int
}

// The first contender is the baseline, and corresponds to the Midir paper's singleton kernel.
var contenders = []contender{
	{"one", "m1", "n-buffer", 0},
	{"three, n-buffer", "m1, m2, m3", "n-buffer", 1},
	{"three, single-buffer", "m1, m2, m3", "single-buffer", 1},
}

// sendDelay is also set in the topology, so that the simulator uses the same timeline as the lab.
const sendDelay = "8ms"

// ring returns the benchmark's topology. It has a camera to quarantine, because with f=0 no task can lose a node.
func (b *bench) ring(c contender, crossLinks string) []byte {
	return fmt.Appendf(nil, `
tolerate: {nodes: %d, switches: 1}
network:
  rate: 1Gbps
  send_delay: %s
  switches: [fwd, left, aft, right]
  links: [[fwd, left], [left, aft], [aft, right], [right, fwd]]
  cross_links: {at: [%s], max: %d}
nodes: {s1: fwd, s2: left, s3: aft, r1: fwd, r2: left, r3: aft,
        m1: fwd, m2: aft, m3: right, camera: left, display: right}
tasks: [{name: loop, period: %s, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [s1, s2, s3]}]
flows: [{name: video, from: camera, to: [display], bag: 32ms, max_frame: 256}]
managers: {nodes: [%s], requesters: [r1, r2, r3], voter: %s, period: %s, headroom: 2ms}
`, c.f, sendDelay, crossLinks, strings.Count(crossLinks, ",")+1, units.Duration(2*b.period), c.managers, c.voter,
		units.Duration(b.period))
}

// crossLinks lists the placements to install. The network starts with the first.
var crossLinks = []string{
	"fwd, left, aft, right", "aft, right", "left, aft", "fwd, right", "left, right", "fwd, aft", "fwd, left",
}

// cyclesPerRound counts the task's cycles, and is enough for the slowest contender's three requests.
const cyclesPerRound = 45

// timeRequests makes requests one after another, and returns by verb the time from each request until
// r1 learned that it was applied. It never installs a plan that the managers have cached.
func (b *bench) timeRequests(c contender, fabric []string) (map[string][]time.Duration, error) {
	files := make([]string, len(crossLinks))
	for i, at := range crossLinks {
		files[i] = filepath.Join(b.folder, fmt.Sprint(i, ".yaml"))
		if err := os.WriteFile(files[i], b.ring(c, at), 0o600); err != nil {
			return nil, err
		}
	}
	args := slices.Concat(fabric, []string{files[0], "--json", "--cycles", fmt.Sprint(cyclesPerRound * b.rounds)})
	for round := range b.rounds {
		args = append(args, "--request=quarantine:camera:4", "--request=restore:camera:4",
			"--request=install:"+files[1+round%(len(files)-1)]+":4")
	}
	run := exec.CommandContext(b.ctx, b.xtplan, args...)
	var stderr bytes.Buffer
	run.Stderr = &stderr
	out, err := run.Output() // A run that fails because the host is slow still prints a report.
	var report struct{ Management *checker.Management }
	if json.Unmarshal(out, &report) != nil || report.Management == nil {
		return nil, fmt.Errorf("the run gave no report (%w):\n%s", err, stderr.Bytes())
	}
	took := map[string][]time.Duration{}
	for _, q := range report.Management.Requests {
		// A request that took less than a period changed nothing.
		if verb, _, _ := strings.Cut(q.Request, " "); q.By == "r1" && q.Outcome == "granted" && q.Took >= b.period {
			took[verb] = append(took[verb], q.Took)
		}
	}
	if len(took["quarantine"]) != b.rounds || len(took["install"]) != b.rounds ||
		len(report.Management.Violations) > 0 {
		return nil, fmt.Errorf("not every request was granted without a breach: %+v", *report.Management)
	}
	return took, nil
}
