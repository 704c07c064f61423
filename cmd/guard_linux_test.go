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

// The windows are wide, since a test machine stalls. A cycle that is missed all
// the same only puts a vote off.
const guardedTopology = `name: rig
tolerate: {nodes: 1, switches: 0}
network: {switches: [fwd], send_delay: 15ms}
nodes: {camera: fwd, display: fwd, mgr1: fwd, mgr2: fwd, mgr3: fwd, ops1: fwd, ops2: fwd, ops3: fwd}
tasks: [{name: idle, period: 200ms, wcet: 1ms, sensors: [mgr1, mgr2, mgr3], replicas: [mgr1, mgr2, mgr3], actuators: [mgr1, mgr2, mgr3]}]
flows: [{name: video, from: camera, to: [display], bag: 1ms, max_frame: 200}]
managers: {nodes: [mgr1, mgr2, mgr3], requesters: [ops1, ops2, ops3], period: 40ms}
`

func TestVotesOutlastTheProcessesOfGuardsAndManagers(t *testing.T) {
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
		return r.as(name, "agent", start, "--state="+name, "--record="+name+".jsonl")
	}
	vote := func(verb string) {
		for _, p := range []*process{r.as("ops1", "request", verb, "camera"), r.as("ops2", "request", verb, "camera")} {
			p.ends(0, verb+" camera: granted")
		}
	}

	g := guard().says("table: 0, next vote: 0")
	mgr1 := manager("mgr1").says("joins")
	mgr2 := manager("mgr2").says("joins")
	mgr3 := manager("mgr3").says("joins")
	r.as("ops3", "request", "log").ends(0, "No requests are logged")
	r.await(func() string { return "a lone request to lapse" }, func() bool {
		alone := r.as("ops1", "request", "quarantine", "camera", "--timeout=300ms")
		alone.ends(1, "lapsed: .* 1 more requester asks|unknown") // a stall can outlast so short a timeout
		return strings.Contains(alone.output(), "lapsed")
	})
	r.wantVideo(true)

	mgr3.kill()
	vote("quarantine")
	g.says("table 1 is in force")
	r.wantVideo(false)
	load().ends(2, "could undo a quarantine")

	// The managers' notices pass through the switch while it has no guard.
	g.kill()
	r.as("ops3", "request", "log").ends(0, "Quarantined +camera")
	g = guard().says("table: 1, next vote: [1-9]")
	r.wantVideo(false)

	// Without mgr1, a vote takes the manager that missed the last one.
	mgr3 = manager("mgr3").says("joins")
	r.awaitSameFiles("mgr2/log", "mgr3/log")
	mgr1.kill()
	vote("restore")
	g.says("table 2 is in force")

	// A guard's death and restart cost no frame.
	g.kill()
	for g = guard(); !g.said("table: 2"); {
		r.wantVideo(true)
	}
	r.wantVideo(true)

	// With both restarted at once, only their folders have the log.
	r.awaitSameFiles("mgr2/log", "mgr3/log")
	mgr2.stop()
	mgr3.stop()
	mgr2, mgr3 = manager("mgr2"), manager("mgr3")
	r.as("ops3", "request", "log").ends(0,
		`(?s)accepted +quarantine camera, asked by ops1, ops2.*restore camera.*Quarantined +nobody`)
	r.start("doctor", "rig.plan.json", "--wait=0s").says("ok +guard +the guard of fwd@A reports")

	r.start("switch", "unload").ends(0, "fwd@A is unloaded")
	g.ends(0, "was unloaded, so its guard stops")
	r.start("switch", "status").ends(0, noSwitch)
	if r.hasGuardsPort() {
		t.Error("unloading left the guard's veth pair")
	}
	mgr2.stop()
	mgr3.stop()
	judged, err := checker.Files([]string{r.dir}, nil)
	orFatal(t, err)
	if m := judged.Management; m.Installs != 2 || len(m.Breaches)+len(m.Behind) > 0 {
		t.Errorf("the records say %+v", m)
	}
}
