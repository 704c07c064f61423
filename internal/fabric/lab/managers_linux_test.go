package lab

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// managedRing plans a ring of three positions with managers and one guarded actuator.
func managedRing(t *testing.T, crossLinks string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("ring.yaml", []byte(`
network: {switches: [fwd, mid, aft], links: [[fwd, mid], [mid, aft], [aft, fwd]], cross_links: {`+crossLinks+`}}
nodes: {s1: fwd, s2: mid, s3: aft, r1: fwd, r2: mid, r3: aft, m1: fwd, m2: mid, m3: aft}
tasks: [{name: loop, period: 50ms, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [s1, s2, s3]}]
managers: {nodes: [m1, m2, m3], requesters: [r1, r2, r3], period: 25ms, headroom: 2ms, guarded: [s3]}`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func managedLab(t *testing.T, mode dataplane.Mode, cycles int64, faults ...string) *lab {
	t.Helper()
	testenv.NeedRoot(t)
	p := managedRing(t, "at: [fwd, mid, aft]")
	net, err := build(t.Context(), p, mode)
	t.Cleanup(net.close)
	if err == nil {
		err = net.probe(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	l := &lab{
		net: net,
		Config: Config{
			Plan: p, Cycles: cycles, Command: serveCommand(t), Log: os.Stderr, Note: t.Logf, Progress: ignoreProgress,
		},
	}
	for _, text := range faults {
		spec, err := fault.Parse(text, p)
		if err != nil {
			t.Fatal(err)
		}
		l.Faults = append(l.Faults, spec)
	}
	return l
}

// runUntilRequestDone retries with longer send delays until a run misses no output and
// ends with a request applied on every switch. It never retries after a fail.
func (l *lab) runUntilRequestDone(t *testing.T, watch func(*record.Event)) (r *checker.Report) {
	t.Helper()
	var check *checker.Checker
	l.Begin = func(run *record.Run) func(*record.Event) {
		check = checker.New(run, nil)
		return func(e *record.Event) {
			check.Add(e)
			watch(e)
		}
	}
	for l.SendDelay = 8 * time.Millisecond; l.SendDelay < 100*time.Millisecond; l.SendDelay *= 2 {
		end, err := l.run(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		if r = check.Finish(end); r.Verdict == checker.Fail {
			break
		}
		done := slices.ContainsFunc(r.Management.Log, func(e checker.LogEntry) bool {
			return e.Kind == ledger.Done.String()
		})
		if r.Verdict == checker.Pass && r.Tasks[0].MissedOutputs == 0 && done && len(r.Management.Behind) == 0 {
			wantPass(t, r, l.net.mode)
			return r
		}
		t.Log("trying again:", r.Reasons, r.Management.Log)
	}
	t.Fatalf("%+v\n%+v", r, r.Management)
	return nil
}

func (l *lab) status(t *testing.T, index int) dataplane.Status {
	t.Helper()
	status, err := l.net.switches[index].Status()
	if err != nil {
		t.Error(err)
	}
	return status
}

// The actuator s3 receives only from guards, so their vote must mask r2's wrong output.
func TestABabblerIsCutOffWhileAManagerAndAReplicaLie(t *testing.T) {
	l := managedLab(t, dataplane.XDP, 40, "s1:babble:2-", "m2:lie", "r2:lie", "mid@A:omit:5-20")
	r := l.runUntilRequestDone(t, func(*record.Event) {})
	if !slices.Equal(r.Management.Proved, []string{"m2"}) {
		t.Fatalf("the managers proved faulty are %v, want m2: %+v", r.Management.Proved, r.Management)
	}
	if r.Management.Installs != 2 {
		t.Fatalf("%d installs, want 2: %+v", r.Management.Installs, r.Management)
	}
	for i, sw := range l.Plan.Switches {
		peers, status := peersByPort(&sw), l.status(t, i)
		if slices.ContainsFunc(status.Rules, func(r dataplane.RuleCount) bool { return peers[r.In] == "s1" }) {
			t.Errorf("%s still has a rule for s1", sw.Name)
		}
		if strings.HasPrefix(sw.Name, "fwd@") && status.Totals.NoRule == 0 {
			t.Errorf("%s never dropped a frame from s1: %+v", sw.Name, status.Totals)
		}
	}
	if err := l.net.loadTables(t.Context(), l.Plan); err != nil {
		t.Fatal(err)
	}
	for _, h := range l.net.status().Switches {
		if len(h.Problems) > 0 {
			t.Errorf("%s: %v", h.Name, h.Problems)
		}
	}
}

// crossings lists the positions at which the current tables have forwarded a task's
// frames from another plane. The one frame that the probe sent does not count.
func (l *lab) crossings(t *testing.T) []string {
	t.Helper()
	ofTask := map[uint16]bool{}
	positions := map[string]bool{}
	for _, c := range l.Plan.Channels {
		for i := 0; c.Task != "" && i < servicespec.IDBlockSize(len(c.Via)); i++ {
			ofTask[c.VL+uint16(i)] = true
		}
	}
	for i, sw := range l.Plan.Switches {
		position, _, _ := strings.Cut(sw.Name, "@")
		for _, r := range l.status(t, i).Rules {
			if ofTask[r.VL] && r.Forwarded > 1 && strings.HasPrefix(peersByPort(&sw)[r.In], position+"@") {
				positions[position] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(positions))
}

func TestANewPlanMovesTheCrossLinksUnderTraffic(t *testing.T) {
	l := managedLab(t, dataplane.TC, 40, "aft@B:unguard:0-4", "m3:kill:1-3")
	spec, err := requester.NewSpec("install", "the plan", l.Plan)
	if err != nil {
		t.Fatal(err)
	}
	spec.Plan = managedRing(t, "at: [mid, aft], max: 2")
	l.Requests = []requester.Spec{spec}
	var before []string
	r := l.runUntilRequestDone(t, func(e *record.Event) {
		if e.Kind == record.Committed && e.Cycle == 2 && before == nil {
			before = l.crossings(t)
		}
	})
	if after := l.crossings(t); !slices.Contains(before, "fwd") || fmt.Sprint(after) != "[aft mid]" {
		t.Errorf("frames crossed at %v, and then at %v: %+v", before, after, r.Management)
	}
	for i, sw := range l.Plan.Switches {
		if totals := l.status(t, i).Totals; totals.NoRule > 0 {
			t.Errorf("%s was sent frames for which it had no rule: %+v", sw.Name, totals)
		}
	}
}
