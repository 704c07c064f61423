package verify_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
	"github.com/xtplan/xtplan/topologies"
)

func TestPlannedTablesPass(t *testing.T) {
	sources := []string{line}
	for _, name := range topologies.Names() {
		source, _ := topologies.Source(name)
		sources = append(sources, string(source))
	}
	for _, edit := range [][2]string{
		{"network:", "tolerate: {nodes: 0, switches: 0}\nnetwork:"},
		{"network:", "network:\n  planes: 4"},
		{"network:", "schedule: {slot: 2ms}\nnetwork:\n  fragment_gap: 1ms"},
		{"period:", "protocol: nobft, period:"},
		{"sensors: [imu1,", "sensors: [fc1,"},
		{"wcet: 5ms, sensor_bytes: 2000", "wcet: 0, sensor_bytes: 1"},
	} {
		sources = append(sources, strings.Replace(line, edit[0], edit[1], 1))
	}
	for _, source := range sources {
		if err := verify.Plan(route(t, source).Plan).Err(); err != nil {
			t.Errorf("%s\n%v", source, err)
		}
	}
}

func TestMissingCrossLinkCopyBreaksAgreement(t *testing.T) {
	e := route(t, line)
	e.dropCopy("fwd@A", "imu1", "imu1", "fwd@B")
	got := verify.Plan(e.Plan)
	if got.Err() == nil {
		t.Fatal("the plan passes")
	}
	if got.Unsafe() {
		t.Fatalf("the plan is reported as unsafe: %v", got.Err())
	}
	f := got.Failures[0]
	if f.Check != verify.Agreement {
		t.Fatalf("the first failure is of %s, want agreement", f.Check)
	}
	if !slices.Equal(f.Faulty, []string{"mid@A"}) {
		t.Errorf("the faulty switches are %v, want mid@A", f.Faulty)
	}
	if !slices.Equal(f.Path[:3], []string{"imu1", "fwd@A", "mid@A"}) {
		t.Errorf("the path %v does not start at imu1 and pass fwd@A and mid@A", f.Path)
	}
	for _, want := range []string{"with mid@A faulty", strings.Join(f.Path, " -> ")} {
		if !strings.Contains(f.Message, want) {
			t.Errorf("the message %q lacks %q", f.Message, want)
		}
	}
}

func TestPlanFailsWithOneMoreFaultySwitch(t *testing.T) {
	e := route(t, line)
	e.Topology.Tolerate.Switches++
	got := verify.Plan(e.Plan)
	for _, check := range []verify.Check{verify.Agreement, verify.Validity} {
		if !slices.ContainsFunc(got.Failures, func(f verify.Failure) bool {
			return f.Check == check && len(f.Faulty) == 2
		}) {
			t.Errorf("%s is not refuted by two faulty switches: %v", check, got.Err())
		}
	}
}

func TestMissedDeadlineIsTheOnlyFailure(t *testing.T) {
	for _, edit := range [][2]string{{"wcet: 5ms", "wcet: 24ms"}, {"network:", "network:\n  send_delay: 15ms"}} {
		got := verify.Plan(route(t, strings.Replace(line, edit[0], edit[1], 1)).Plan)
		if len(got.Failures) != 1 || got.Failures[0].Check != verify.Deadline {
			t.Errorf("%s: got %v", edit[1], got.Err())
		}
	}
}

func TestFailuresOfOneKindAreCapped(t *testing.T) {
	e := route(t, line)
	for vl := range uint16(30) {
		e.addRule("mid@A", "fwd@A", 1000+vl, "fc2")
		e.table("mid@A").Rules[len(e.table("mid@A").Rules)-1].Stamp = true
	}
	got := verify.Plan(e.Plan)
	if len(got.Failures) != 20 || got.Omitted != 10 || !strings.Contains(got.Err().Error(), "10 more") {
		t.Errorf("got %d and %d omitted", len(got.Failures), got.Omitted)
	}
}

// badEdit is an edit of a valid plan, with the failure that the verifier must report for it.
type badEdit struct {
	name    string
	check   verify.Check
	message string
	edit    func(e editor)
}

func (f badEdit) mustBeFound(t *testing.T, unsafe bool) { f.mustBeFoundIn(t, line, unsafe) }

func (f badEdit) mustBeFoundIn(t *testing.T, source string, unsafe bool) {
	t.Run(f.name, func(t *testing.T) {
		e := route(t, source)
		f.edit(e)
		got := verify.Plan(e.Plan)
		if !slices.ContainsFunc(got.Failures, func(g verify.Failure) bool {
			return g.Check == f.check && strings.Contains(g.Message, f.message)
		}) {
			t.Errorf("want %s: ...%s..., got:\n%v", f.check, f.message, got.Err())
		}
		if got.Unsafe() != unsafe {
			t.Errorf("Unsafe is %t:\n%v", got.Unsafe(), got.Err())
		}
	})
}

func TestTablesThatMustNeverRunAreUnsafe(t *testing.T) {
	for _, f := range []badEdit{
		{"loop on a route", verify.Loop, "mid@A -> fwd@A", func(e editor) {
			e.addCopy("fwd@A", "mid@A", "imu1", "mid@A")
		}},
		{"loop that no sender reaches", verify.Loop, "forever", func(e editor) {
			e.addRule("mid@A", "aft@A", 700, "aft@A")
			e.addRule("aft@A", "mid@A", 700, "mid@A")
		}},
		{"loop through relabelling", verify.Loop, "mid@B", func(e editor) {
			e.addRule("mid@A", "mid@B", 700, "mid@B")
			e.addRule("mid@B", "mid@A", 701, "mid@A")
			for name, vl := range map[string]uint16{"mid@A": 701, "mid@B": 700} {
				e.table(name).Rules[len(e.table(name).Rules)-1].SetVL = vl
			}
		}},
		{"no such link", verify.Wiring, "no such link", func(e editor) { e.addCable("fwd@A", "aft@A") }},
		{"cross-link between positions", verify.Wiring, "at one position", func(e editor) {
			e.addCable("fwd@A", "mid@B")
		}},
		{"unlisted cross-link", verify.Wiring, "aft is not among", func(e editor) { e.addCable("aft@A", "aft@B") }},
		{"node elsewhere", verify.Wiring, "is at aft", func(e editor) { e.addPort("fwd@A", 60, "imu3") }},
		{"two cables", verify.Wiring, "two cables", func(e editor) { e.addCable("fwd@A", "mid@A") }},
		{"port twice", verify.Wiring, "port 1 twice", func(e editor) { e.addPort("fwd@A", 1, "imu1") }},
		{"one end only", verify.Wiring, "leads back", func(e editor) { e.Switches = e.Switches[1:] }},
		{"over budget", verify.Wiring, "allows 1", func(e editor) { e.Topology.Network.CrossLinks.Max = 1 }},
		{"installed but unlisted", verify.Wiring, "already installed", func(e editor) {
			e.Positions = []string{"fwd"}
		}},
		{"never", verify.Wiring, "says never", func(e editor) { e.Positions = []string{"mid", "aft"} }},
		{"from an empty port", verify.Wiring, "no cable", func(e editor) { e.rule("fwd@A", "imu1", "imu1").In = 60 }},
		{"to an empty port", verify.Wiring, "port 60", func(e editor) {
			e.rule("fwd@A", "imu1", "imu1").Out = []int{60}
		}},
		{"rule twice", verify.Rules, "two rules", func(e editor) {
			e.addRule("fwd@A", "imu1", e.channel("imu1", "A").VL, "fc1")
		}},
		{"copy twice", verify.Rules, "twice", func(e editor) { e.addCopy("fwd@A", "imu1", "imu1", "mid@A") }},
		{"no topology", verify.Shape, "no topology", func(e editor) { e.Topology = nil }},
		{"no rounds", verify.Shape, "tasks[0].rounds", func(e editor) { e.Tasks[0].Rounds = nil }},
	} {
		f.mustBeFound(t, true)
	}
}

func TestWrongRulesAreFound(t *testing.T) {
	entry := func(e editor) *plan.Rule { return e.rule("fwd@A", "imu1", "imu1") }
	inner := func(e editor) *plan.Rule { return e.rule("mid@A", "fwd@A", "imu1") }
	video := func(e editor) *plan.Rule { return e.rule("aft@A", "camera", "camera") }
	for _, f := range []badEdit{
		{"stamp missing", verify.Stamp, "is not stamped", func(e editor) { entry(e).Stamp = false }},
		{"second stamp", verify.Stamp, "already inside", func(e editor) { inner(e).Stamp = true }},
		{"stamped flow", verify.Stamp, "unaltered", func(e editor) { video(e).Stamp = true }},
		{"no policing", verify.Police, "could flood", func(e editor) { entry(e).Police = nil }},
		{"inner policing", verify.Police, "already inside", func(e editor) { inner(e).Police = entry(e).Police }},
		{"short frames only", verify.Police, "admits only 1517", func(e editor) { entry(e).Police.MaxFrame = 1517 }},
		{"slow bucket", verify.Police, "on average", func(e editor) {
			entry(e).Police.Interval = 12500*time.Microsecond + 1
		}},
		{"small bucket", verify.Police, "burst of 3", func(e editor) { entry(e).Police.Burst = 2 }},
		{"slow bucket for a flow", verify.Police, "every 4ms", func(e editor) {
			video(e).Police.Interval = 5 * time.Millisecond
		}},
		{"another's id", verify.Identity, "lets display send", func(e editor) {
			e.addRule("fwd@A", "display", e.channel("imu1", "A").VL, "mid@A")
		}},
		{"merge inside", verify.Identity, "merge", func(e editor) {
			e.rule("fwd@A", "fc1", "fc1").SetVL = e.channel("imu1", "A").VL
		}},
		{"one id at a node", verify.Identity, "both reach fc1", func(e editor) {
			e.rule("fwd@A", "mid@A", "imu1").SetVL = e.channel("imu1", "B").ArrivesAs()
		}},
		{"wrong id at a node", verify.Delivery, "as vl 700", func(e editor) {
			e.rule("fwd@A", "mid@A", "imu1").SetVL = 700
		}},
		{"eavesdropper", verify.Delivery, "reaches display", func(e editor) {
			e.addCopy("fwd@A", "imu1", "imu1", "display")
		}},
		{"no entry", verify.Delivery, "dropped as it enters", func(e editor) { entry(e).VL = 700 }},
		{"dead end", verify.Delivery, "never reaches display", func(e editor) { video(e).Out = nil }},
		{"relabelled flow", verify.Delivery, "relabels", func(e editor) { video(e).SetVL = 700 }},
		{"flow across planes", verify.Delivery, "leaves its plane", func(e editor) {
			e.addCopy("mid@A", "aft@A", "camera", "mid@B")
			e.addRule("mid@B", "mid@A", 900, "fwd@B")
		}},
		{"one plane only", verify.Validity, "it would go fc1 -> fwd@B -> mid@B -> aft@B -> rcs1", func(e editor) {
			e.dropCopy("mid@A", "fwd@A", "fc1", "aft@A")
		}},
	} {
		f.mustBeFound(t, false)
	}
}

func TestWrongClaimsAreFound(t *testing.T) {
	for _, f := range []badEdit{
		{"channel missing", verify.Channels, "from imu1 on plane A, and has 0", func(e editor) {
			e.Channels = e.Channels[1:]
		}},
		{"channel twice", verify.Channels, "has 2", func(e editor) { e.Channels = append(e.Channels, e.Channels[0]) }},
		{"wrong kind", verify.Channels, "no such channel", func(e editor) { e.channel("imu1", "A").Kind = plan.Input }},
		{"replica left out", verify.Channels, "must go to", func(e editor) {
			e.channel("imu1", "A").Destinations = []string{"fc1"}
		}},
		{"via unlisted", verify.Channels, "aft in its via", func(e editor) {
			e.channel("imu1", "A").Via = []string{"aft"}
		}},
		{"via incomplete", verify.Channels, "changes planes at fwd@A", func(e editor) {
			e.channel("imu1", "A").Via = []string{"mid"}
		}},
		{"not the equipment's id", verify.Channels, "must have vl 901", func(e editor) {
			e.Topology.Flows[0].VL = 901
		}},
		{"two ids for a flow", verify.Channels, "one id on all planes", func(e editor) {
			e.Topology.Flows[0].VL, e.channel("camera", "B").VL = 0, 901
		}},
		{"latency", verify.Latency, "takes 3.5ms through the tables", func(e editor) {
			e.channel("imu1", "A").Latency--
		}},
		{"slower link", verify.Latency, "takes 5.5ms", func(e editor) {
			e.Topology.Network.Links[1].Delay = 3 * time.Millisecond
		}},
		{"worst latency", verify.Latency, "slowest agreement channel", func(e editor) { e.WorstLatency-- }},
		{"lower bound", verify.Latency, "is above", func(e editor) { e.LowerBound++ }},
		{"optimal", verify.Latency, "optimal is true", func(e editor) { e.LowerBound-- }},
	} {
		f.mustBeFound(t, false)
	}
}

// The planner's windows are tight, so one nanosecond less must fail.
func TestNarrowWindowsAreFound(t *testing.T) {
	in := func(e editor) *plan.Round { return &e.Tasks[0].Rounds[0] }
	out := func(e editor) *plan.Round { return e.Tasks[0].Round(plan.Output) }
	for _, f := range []badEdit{
		{name: "send", message: "for sending", edit: func(e editor) { in(e).Send.To-- }},
		{name: "fragment gap", message: "may take 1.5ms", edit: func(e editor) {
			e.Topology.Network.FragmentGap = time.Millisecond
		}},
		{name: "late start", message: "count from that send", edit: func(e editor) { in(e).Send.From++ }},
		{name: "accept opens", message: "accepts stamps", edit: func(e editor) { in(e).Accept.From++ }},
		{name: "accept closes", message: "accepts stamps", edit: func(e editor) { in(e).Accept.To-- }},
		{name: "accept outgrows receive", message: "may arrive", edit: func(e editor) { in(e).Accept.To++ }},
		{name: "no accept", message: "no window for stamps", edit: func(e editor) { in(e).Accept = nil }},
		{name: "receive opens", message: "may arrive", edit: func(e editor) { in(e).Receive.From++ }},
		{name: "receive closes", message: "may arrive", edit: func(e editor) { in(e).Receive.To-- }},
		{name: "output closes", message: "may arrive", edit: func(e editor) { out(e).Receive.To-- }},
		{name: "cycles overlap", message: "runs into the next", edit: func(e editor) {
			in(e).Receive.From -= e.Tasks[0].Period
		}},
		{name: "early execution", message: "input is open", edit: func(e editor) { e.Tasks[0].Execute.From-- }},
		{name: "short execution", message: "wcet", edit: func(e editor) { e.Tasks[0].Execute.To-- }},
		{name: "early output", message: "executes until", edit: func(e editor) { out(e).Send.From-- }},
		{name: "bound", message: "promises", edit: func(e editor) { e.Tasks[0].Bound-- }},
		{name: "quorum", message: "quorum of 1", edit: func(e editor) { e.Tasks[0].Quorum = 1 }},
		{name: "two replicas", message: "takes 3 replicas", edit: func(e editor) {
			e.Tasks[0].Replicas = []string{"fc1", "fc2"}
		}},
		{name: "not a replica", message: "runs on camera", edit: func(e editor) {
			e.Tasks[0].Replicas = []string{"fc1", "fc2", "camera"}
		}},
		{name: "period", message: "topology says 25ms", edit: func(e editor) { e.Tasks[0].Period++ }},
		{name: "protocol", message: "runs nobft", edit: func(e editor) { e.Tasks[0].Protocol = topology.NoBFT }},
		{name: "round's kind", message: "needs agreement", edit: func(e editor) { in(e).Kind = plan.Input }},
		{name: "bytes", message: "1999 bytes", edit: func(e editor) { in(e).Bytes-- }},
	} {
		f.check = verify.Timeline
		f.mustBeFound(t, false)
	}
}
