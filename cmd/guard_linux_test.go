package cmd

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// The windows are wide, because a test machine can stall. A cycle that is still missed only
// delays a vote.
const guardedTopology = `name: rig
tolerate: {nodes: 1, switches: 0}
network: {switches: [fwd], send_delay: 15ms}
nodes: {camera: fwd, display: fwd, mgr1: fwd, mgr2: fwd, mgr3: fwd, ops1: fwd, ops2: fwd, ops3: fwd}
tasks:
  - name: idle
    period: 200ms
    wcet: 1ms
    sensors: [mgr1, mgr2, mgr3]
    replicas: [mgr1, mgr2, mgr3]
    actuators: [mgr1, mgr2, mgr3]
flows: [{name: video, from: camera, to: [display], bag: 1ms, max_frame: 200}]
managers: {nodes: [mgr1, mgr2, mgr3], requesters: [ops1, ops2, ops3], period: 40ms}
`

func TestVotesSurviveRestartsOfGuardsAndManagers(t *testing.T) {
	testenv.NeedRoot(t)
	if testing.Short() {
		t.Skip("it runs for seconds")
	}
	r := newRig(t, guardedTopology)
	guard := func() *process {
		return r.start(append([]string{"guard", "--state=guard", "--record=guard.jsonl"}, r.switchFlags()...)...)
	}
	load := func(flags ...string) *process {
		return r.start(slices.Concat([]string{"switch", "load"}, r.switchFlags(), flags)...)
	}
	start := fmt.Sprint("--start=", time.Now().Unix())
	manager := func(name string) *process {
		return r.startAsNode(name, "agent", start, "--state="+name, "--record="+name+".jsonl")
	}
	vote := func(verb string) {
		first := r.startAsNode("ops1", "request", verb, "camera")
		second := r.startAsNode("ops2", "request", verb, "camera")
		for _, p := range []*process{first, second} {
			p.wantExit(0, verb+" camera: granted")
		}
	}

	g := guard().awaitOutput("table: 0, next vote: 0")
	mgr1 := manager("mgr1").awaitOutput("joins")
	mgr2 := manager("mgr2").awaitOutput("joins")
	mgr3 := manager("mgr3").awaitOutput("joins")
	r.startAsNode("ops3", "request", "log").wantExit(0, "No requests are logged")
	r.await(func() string { return "a lone request to lapse" }, func() bool {
		alone := r.startAsNode("ops1", "request", "quarantine", "camera", "--timeout=300ms")
		// A stall can outlast such a short timeout, which makes the outcome unknown.
		alone.wantExit(1, "lapsed: .* 1 more requester asks|unknown")
		return strings.Contains(alone.output(), "lapsed")
	})
	r.wantVideo(true)

	mgr3.kill()
	vote("quarantine")
	g.awaitOutput("table 1 is in force")
	r.wantVideo(false)
	load().wantExit(2, "could undo a quarantine")

	// The managers' notices pass through the switch while it has no guard.
	g.kill()
	r.startAsNode("ops3", "request", "log").wantExit(0, "Quarantined +camera")
	g = guard().awaitOutput("table: 1, next vote: [1-9]")
	r.wantVideo(false)

	// Without mgr1, a vote needs the manager that missed the last vote.
	mgr3 = manager("mgr3").awaitOutput("joins")
	r.awaitSameFiles("mgr2/log", "mgr3/log")
	mgr1.kill()
	vote("restore")
	g.awaitOutput("table 2 is in force")

	// No frame is lost while the guard is killed and restarted, and no port changes.
	before := r.linkStates()
	g.kill()
	for g = guard(); !g.hasPrinted("table: 2"); {
		r.wantVideo(true)
	}
	r.wantVideo(true)
	if after := r.linkStates(); !slices.Equal(after, before) {
		t.Errorf("restarting the guard changed the interfaces from %q to %q", before, after)
	}

	// When both managers restart at once, the log survives only in their state folders.
	r.awaitSameFiles("mgr2/log", "mgr3/log")
	mgr2.stop()
	mgr3.stop()
	mgr2, mgr3 = manager("mgr2"), manager("mgr3")
	r.startAsNode("ops3", "request", "log").wantExit(0,
		`(?s)accepted +quarantine camera, asked by ops1, ops2.*restore camera.*Quarantined +nobody`)
	r.start("doctor", "rig.plan.json", "--wait=0s").awaitOutput("ok +guard +the guard of fwd@A reports")

	r.start("switch", "unload").wantExit(0, "fwd@A is unloaded")
	g.wantExit(0, "was unloaded, so its guard stops")
	r.start("switch", "status").wantExit(0, noSwitchMessage)
	if r.hasGuardVeth() {
		t.Error("unloading left the guard's veth pair")
	}
	mgr2.stop()
	mgr3.stop()
	report, err := checker.CheckFiles([]string{r.dir}, nil)
	orFatal(t, err)
	m := report.Management
	if m.Installs != 2 {
		t.Errorf("the records show %d installs, want 2", m.Installs)
	}
	if len(m.Violations) > 0 {
		t.Errorf("the records show breaches: %v", m.Violations)
	}
	if len(m.Behind) > 0 {
		t.Errorf("the records show switches with an old table: %v", m.Behind)
	}
}
