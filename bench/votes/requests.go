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

// The first is the baseline, and stands for the paper's singleton kernel.
var contenders = []contender{
	{"one", "m1", "n-buffer", 0},
	{"three, n-buffer", "m1, m2, m3", "n-buffer", 1},
	{"three, single-buffer", "m1, m2, m3", "single-buffer", 1},
}

// sendDelay is in the topology too, so that the simulator has the lab's timeline.
const sendDelay = "8ms"

// ring has a camera to cut off, since with f=0 no task can spare a node.
func (b *bench) ring(c contender, crossLinks string) []byte {
	return fmt.Appendf(nil, `
tolerate: {nodes: %d, switches: 1}
network:
  rate: 1Gbps
  send_delay: %s
  switches: [fwd, left, aft, right]
  links: [[fwd, left], [left, aft], [aft, right], [right, fwd]]
  cross_links: {at: [%s], max: %d}
nodes: {s1: fwd, s2: left, s3: aft, r1: fwd, r2: left, r3: aft, m1: fwd, m2: aft, m3: right, camera: left, display: right}
tasks: [{name: loop, period: %s, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [s1, s2, s3]}]
flows: [{name: video, from: camera, to: [display], bag: 32ms, max_frame: 256}]
managers: {nodes: [%s], requesters: [r1, r2, r3], voter: %s, period: %s, headroom: 2ms}
`, c.f, sendDelay, crossLinks, strings.Count(crossLinks, ",")+1, units.Duration(2*b.period), c.managers, c.voter,
		units.Duration(b.period))
}

// The first is the one that the network starts with.
var crossLinks = []string{
	"fwd, left, aft, right", "aft, right", "left, aft", "fwd, right", "left, right", "fwd, aft", "fwd, left",
}

// cyclesPerRound is of the task, and has room for the slowest contender's three requests.
const cyclesPerRound = 45

// ask makes requests one after another, and gives the times from asking until r1
// knew that each was in force, by verb. No plan is one that the managers still hold.
func (b *bench) ask(c contender, fabric []string) (map[string][]time.Duration, error) {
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
	var said bytes.Buffer
	run.Stderr = &said
	out, err := run.Output() // a run that is late has a report too
	var report struct{ Management *checker.Management }
	if json.Unmarshal(out, &report) != nil || report.Management == nil {
		return nil, fmt.Errorf("the run gave no report (%w):\n%s", err, said.Bytes())
	}
	took := map[string][]time.Duration{}
	for _, q := range report.Management.Requests {
		// or else it was so already
		if verb, _, _ := strings.Cut(q.Request, " "); q.By == "r1" && q.Outcome == "granted" && q.Took >= b.period {
			took[verb] = append(took[verb], q.Took)
		}
	}
	if len(took["quarantine"]) != b.rounds || len(took["install"]) != b.rounds || len(report.Management.Breaches) > 0 {
		return nil, fmt.Errorf("not every request was granted soundly: %+v", *report.Management)
	}
	return took, nil
}
