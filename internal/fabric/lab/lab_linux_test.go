package lab

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const serveArg = "serve-one-node"

func TestMain(m *testing.M) {
	if os.Args[len(os.Args)-1] != serveArg {
		os.Exit(m.Run())
	}
	if err := Serve(context.Background(), node.Apps{Jobs: []job.App{countingApp{}}}); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func capsuleLoop(t *testing.T, protocol topology.Protocol, f int) *plan.Plan {
	t.Helper()
	return routeLoop(t, scenario.Loop{F: f, G: 1, Protocol: protocol})
}

func routeLoop(t *testing.T, loop scenario.Loop) *plan.Plan {
	t.Helper()
	testenv.NeedRoot(t)
	loop.Graph, loop.Seed = "capsule", 1
	loop.Adjust = func(_ *topology.Topology, task *topology.Task) {
		task.Period = 40 * time.Millisecond
		task.Deadline = 40 * time.Millisecond
		task.WCET = time.Millisecond
	}
	topo, err := loop.Topology()
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func serveCommand(t *testing.T) []string {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return []string{self, serveArg}
}

func ignoreProgress(time.Duration) {}

// runAndCheck runs the lab and checks the run. While the verdict is that the host
// is too slow, it retries with a longer send delay. It never retries after a fail.
func runAndCheck(t *testing.T, cfg Config, faults ...string) *checker.Report {
	t.Helper()
	return checkRuns(t, Run, cfg, faults...)
}

func checkRuns(
	t *testing.T, run func(context.Context, Config) (record.End, error), cfg Config, faults ...string,
) (r *checker.Report) {
	t.Helper()
	for _, text := range faults {
		spec, err := fault.Parse(text, cfg.Plan)
		if err != nil {
			t.Fatal(err)
		}
		cfg.Faults = append(cfg.Faults, spec)
	}
	var check *checker.Checker
	cfg.Cycles = cmp.Or(cfg.Cycles, 60)
	cfg.Command = serveCommand(t)
	cfg.Log = os.Stderr
	cfg.Note = t.Logf
	cfg.Progress = ignoreProgress
	cfg.Begin = func(run *record.Run) func(*record.Event) {
		check = checker.New(run, nil)
		return check.Add
	}
	first := cmp.Or(cfg.SendDelay, 8*time.Millisecond)
	for cfg.SendDelay = first; cfg.SendDelay <= 8*first; cfg.SendDelay *= 2 {
		end, err := run(t.Context(), cfg)
		if err != nil {
			t.Fatal(err)
		}
		if r = check.Finish(end); r.Verdict != checker.HostTooSlow {
			break
		}
		t.Log("trying again:", r.Reasons)
	}
	return r
}

func wantPass(t *testing.T, r *checker.Report, mode dataplane.Mode) {
	t.Helper()
	if r.Verdict != checker.Pass {
		t.Fatalf("the verdict is %q: %v\n%+v", r.Verdict, r.Reasons, r)
	}
	if r.Fabric != record.Fabric(mode) {
		t.Fatalf("ran on %s, want %s", r.Fabric, mode)
	}
	if r.Tasks[0].Latency.Min == 0 {
		t.Fatal("the lowest latency is 0")
	}
	for _, f := range r.Faults {
		if f.Frames == 0 {
			t.Fatalf("%s:%s affected no frame", f.Name, f.Kind)
		}
	}
}

func TestCrossTalkMasksFaultsOnRealSwitches(t *testing.T) {
	for _, c := range []struct {
		mode   dataplane.Mode
		g      int
		drop   bool
		faults []string
	}{
		{dataplane.XDP, 1, false, []string{"s1:equivocate", "r1:lie", "a1:babble"}},
		{dataplane.XDP, 2, false, []string{"s1:late", "r2:crash:20-", "a1:lie"}},
		{dataplane.XDP, 2, true, []string{"s1:equivocate", "r1:lie", "a1:crash"}},
		{dataplane.TC, 1, true, []string{"s1:babble", "r3:equivocate", "a1:crash"}},
	} {
		if testing.Short() && c.g > 1 {
			continue
		}
		t.Run(fmt.Sprint(c.mode, " g=", c.g, " ", c.drop), func(t *testing.T) {
			p := routeLoop(t, scenario.Loop{F: 1, G: c.g, Protocol: topology.CrossTalk, DropDuplicates: c.drop})
			for plane := range c.g {
				c.faults = append(c.faults, topology.SwitchName(p.Channels[0].Via[c.g-plane], plane)+":omit")
			}
			wantPass(t, runAndCheck(t, Config{Plan: p, Mode: c.mode}, c.faults...), c.mode)
		})
	}
}

func TestBurstsAndAPlaneThatIsDownAreMaskedOnRealSwitches(t *testing.T) {
	p := routeLoop(t, scenario.Loop{F: 1, G: 1, Protocol: topology.CrossTalk})
	r := runAndCheck(t, Config{Plan: p, Mode: dataplane.XDP}, "s1:burst", "r2:burst", "A:down")
	wantPass(t, r, dataplane.XDP)
	if !slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool { return s.Name == "plane A" }) {
		t.Errorf("plane A is not among the suspects %+v", r.Suspects)
	}
}

func TestPeerProtocolsMaskFaultsOnRealSwitches(t *testing.T) {
	for _, c := range []struct {
		protocol topology.Protocol
		f        int
		faults   []string
	}{
		{topology.IGOR, 1, []string{"s1:equivocate", "r1:twin", "a1:lie"}},
		{topology.IGOR, 2, []string{"s1:equivocate", "s2:lie", "r1:equivocate", "r2:lie", "a1:crash"}},
		{topology.SM, 1, []string{"s1:equivocate", "r1:equivocate"}},
		{topology.OM, 1, []string{"s1:late", "r1:lie"}},
		{topology.TC, 1, []string{"s1:equivocate", "r1:equivocate"}},
	} {
		if testing.Short() && (c.protocol != topology.IGOR || c.f > 1) {
			continue
		}
		t.Run(fmt.Sprint(c.protocol, " f=", c.f), func(t *testing.T) {
			p := capsuleLoop(t, c.protocol, c.f)
			r := runAndCheck(t, Config{Plan: p, Mode: dataplane.XDP}, append(c.faults, switchOf(p, "r3")+":omit")...)
			wantPass(t, r, dataplane.XDP)
		})
	}
}

func TestBenignProtocolsTolerateACrashOnRealSwitches(t *testing.T) {
	for _, protocol := range []topology.Protocol{topology.SGBB, topology.TCons} {
		if testing.Short() && protocol != topology.SGBB {
			continue
		}
		t.Run(string(protocol), func(t *testing.T) {
			p := capsuleLoop(t, protocol, 1)
			cfg := Config{Plan: p, Mode: dataplane.XDP, Cycles: 30}
			wantPass(t, runAndCheck(t, cfg, "r1:crash:10-", switchOf(p, "r3")+":omit"), dataplane.XDP)
		})
	}
}

func TestFlowsCrossRealSwitchesWithOnePlaneDown(t *testing.T) {
	testenv.NeedRoot(t)
	topo, err := topology.Parse("flows", []byte(`
network: {switches: [near, far], links: [[near, far]]}
nodes: {a: near, b: far, c: far}
flows: [{name: video, from: a, to: [b, c], bag: 10ms}]`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := runAndCheck(t, Config{Plan: p}, "far@A:down")
	if len(r.Flows) != 2 {
		t.Fatalf("got the flows %+v, want one for each destination", r.Flows)
	}
	for _, f := range r.Flows {
		// A stall of the host can delay the last frame until the run is over.
		if f.Sent < 2 || f.Lost > 1 {
			t.Fatalf("lost %d of %d frames, want at most 1 of at least 2", f.Lost, f.Sent)
		}
		if f.Min <= 0 {
			t.Fatalf("the lowest latency is %v", f.Min)
		}
	}
	if r = runAndCheck(t, Config{Plan: p}, "far@A:down", "near@B:down"); r.Flows[0].Lost != r.Flows[0].Sent {
		t.Fatalf("%+v", r.Flows)
	}
}

func switchOf(p *plan.Plan, node string) string {
	i := slices.IndexFunc(p.Topology.Nodes, func(n topology.Node) bool { return n.Name == node })
	return p.Topology.Nodes[i].Position + "@A"
}

func TestTheSameFaultsSplitReplicasWithoutAgreement(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	p := capsuleLoop(t, topology.NoBFT, 1)
	r := runAndCheck(t, Config{Plan: p}, "s1:equivocate", "r1:lie", switchOf(p, "r2")+":omit")
	if r.Verdict != checker.Fail || r.Tasks[0].Disagreements == 0 {
		t.Fatalf("the verdict is %q with %d disagreements, want a fail with some", r.Verdict, r.Tasks[0].Disagreements)
	}
}

func buildNetwork(t *testing.T, p *plan.Plan) *network {
	t.Helper()
	n, err := build(t.Context(), p, dataplane.XDP)
	t.Cleanup(n.close)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestOneFrameReachesEachReplica3TimesAtG1And10TimesAtG2(t *testing.T) {
	countCopies(t, false, map[int]int{1: 3, 2: 10})
}

func TestOneFrameReachesEachReplicaOnceOnEachPlaneWithDuplicatesDropped(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	countCopies(t, true, map[int]int{1: 2, 2: 3, 3: 4})
}

func countCopies(t *testing.T, dropDuplicates bool, byG map[int]int) {
	for g, want := range byG {
		p := routeLoop(t, scenario.Loop{F: 1, G: g, Protocol: topology.CrossTalk, DropDuplicates: dropDuplicates})
		taps, err := buildNetwork(t, p).openTaps()
		if err != nil {
			t.Fatal(err)
		}
		defer taps.close()
		c := p.Channels[0]
		frame, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: c.VL}, afdx.StampSize)
		if err := taps[c.Source].Send(0, frame); err != nil {
			t.Fatal(err)
		}
		copies, total := map[string]int{}, 0
		// Once enough copies have arrived, drain once more to detect any extra ones.
		for tries, enough := 0, false; tries < 100 && !enough; tries++ {
			enough = total >= 3*want
			time.Sleep(50 * time.Millisecond)
			if err := taps.drain(func(node string, _ int, _ []byte, _ time.Duration) {
				copies[node]++
				total++
			}); err != nil {
				t.Fatal(err)
			}
		}
		if fmt.Sprint(copies) != fmt.Sprint(map[string]int{"r1": want, "r2": want, "r3": want}) {
			t.Errorf("g=%d: %v", g, copies)
		}
	}
}

func TestTheProbeNamesACableThatDoesNotDeliver(t *testing.T) {
	p := capsuleLoop(t, topology.CrossTalk, 1)
	n := buildNetwork(t, p)
	a := p.Channels[0].Via[0] + "@A"
	b := p.Channels[0].Via[0] + "@B"
	if err := n.namespaces[b].Do(func() error {
		link, err := netlink.LinkByName(portInterface(n.ports[[2]string{b, a}]))
		if err != nil {
			return err
		}
		return netlink.LinkSetDown(link)
	}); err != nil {
		t.Fatal(err)
	}
	err := n.probe(t.Context())
	if err == nil || !strings.Contains(err.Error(), a) || !strings.Contains(err.Error(), b) {
		t.Fatalf("got the error %v, want one that names %s and %s", err, a, b)
	}
}

func TestTsharkDecodesACapture(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	p := capsuleLoop(t, topology.CrossTalk, 1)
	testenv.NeedProgram(t, "tshark")
	path := filepath.Join(t.TempDir(), "lab.pcapng")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	runAndCheck(t, Config{Plan: p, Capture: file}, "s1:babble")
	count := func(filter string) int {
		out, err := exec.Command("tshark", "-n", "-o", "ip.check_checksum:TRUE", "-r", path, "-Y", filter).Output()
		if err != nil {
			t.Fatal(err)
		}
		return strings.Count(string(out), "\n")
	}
	good := count("udp")
	bad := count("!udp || _ws.malformed || _ws.expert.severity >= warning")
	if good < 1000 || bad > 0 {
		t.Fatalf("%d frames are UDP, and %d are malformed", good, bad)
	}
}
