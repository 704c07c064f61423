package topology_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/topology"
)

const clean = `network:
  switch_delay: 500us
  rate: 100Mbps
  switches: [fwd, mid, aft]
  links:
    - [fwd, mid]
    - {between: [mid, aft], delay: 1.5ms, rate: 1Gbps}
nodes: {imu1: fwd, imu2: mid, imu3: aft, fc1: fwd, fc2: mid, fc3: aft, fc4: mid,
        rcs1: aft, rcs2: aft, rcs3: mid, caméra: aft}
tasks:
  - name: attitude
    period: 25ms
    wcet: 10ms
    sensors: [imu1, imu2, imu3]
    replicas: [fc1, fc2, fc3]
    spares: [fc4]
    actuators: [rcs1, rcs2, rcs3]
flows:
  - {name: video, from: caméra, to: [fc1], bag: 4ms}
`

// edited replaces, in the clean file, each odd argument by the next.
func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func parse(t *testing.T, text string) *topology.Topology {
	t.Helper()
	topo, err := topology.Parse("dir/ship.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	return topo
}

func TestDefaultsAreFilledIn(t *testing.T) {
	const ms, us = time.Millisecond, time.Microsecond
	got := parse(t, edited("  switch_delay: 500us\n  rate: 100Mbps\n", ""))
	want := &topology.Topology{
		Name: "ship", Tolerate: topology.Tolerance{Nodes: 1, Switches: 1}, Nodes: got.Nodes,
		Prices: topology.Prices{
			ReplicaKg:        4.5,
			ReplicaUSD:       200e3,
			CrossLinkMetres:  2,
			CableKgPerMetre:  0.1,
			CableUSDPerMetre: 150,
			LaunchUSDPerKg:   15e3,
		},
		Schedule: topology.Schedule{Cores: 1, SignatureTime: 100 * us},
		Network: topology.Network{
			Planes: 2, SwitchDelay: ms, CrossLinkDelay: 500 * us, ClockSkew: 50 * us, SendDelay: 500 * us, Rate: 100e6,
			Switches: []string{"fwd", "mid", "aft"}, CrossLinks: topology.CrossLinks{Max: 3},
			Links: []topology.Link{
				{Between: [2]string{"fwd", "mid"}, Delay: ms, Rate: 100e6},
				{Between: [2]string{"mid", "aft"}, Delay: 1500 * us, Rate: 1e9},
			},
		},
		Tasks: []topology.Task{{
			Name: "attitude", Protocol: topology.CrossTalk, Period: 25 * ms, Deadline: 25 * ms, WCET: 10 * ms,
			Sensors: []string{"imu1", "imu2", "imu3"}, Replicas: []string{"fc1", "fc2", "fc3"}, Spares: []string{"fc4"},
			Actuators: []string{"rcs1", "rcs2", "rcs3"}, SensorBytes: 200, OutputBytes: 200, StateBytes: 1304,
		}},
		Flows: []topology.Flow{
			{Name: "video", From: "caméra", To: []string{"fc1"}, BAG: 4 * ms, MaxFrame: 1518, Priority: topology.Low},
		},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	if want := (topology.Node{Name: "fc1", Position: "fwd", Rate: 100e6}); got.Nodes[3] != want {
		t.Errorf("the fourth node is %+v, want %+v", got.Nodes[3], want)
	}
}

func inUTF16(text string, bigEndian bool) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		first, second := byte(unit), byte(unit>>8)
		if bigEndian {
			first, second = second, first
		}
		out = append(out, first, second)
	}
	return string(out)
}

func ordinaryForms(t *testing.T) map[string]string {
	t.Helper()
	tabbed, err := json.MarshalIndent(parse(t, clean), "", "\t")
	if err != nil {
		t.Fatal(err)
	}
	return map[string]string{
		"byte-order mark":  "\ufeff" + clean,
		"UTF-16LE":         inUTF16("\ufeff"+clean, false),
		"UTF-16BE":         inUTF16("\ufeff"+clean, true),
		"UTF-16, no mark":  inUTF16(clean, false),
		"Windows-1252":     edited("é", "\xe9", "500us", "500\xb5s"),
		"CRLF":             edited("\n", "\r\n"),
		"no final newline": strings.TrimSpace(clean),
		"markers":          "# A ship\n---\n" + clean + "...\n",
		"directive":        "%YAML 1.2\n---\n" + clean,
		"trailing marker":  clean + "---\n# nothing more\n",
		"comments":         edited("\n", " # why\n"),
		"tab before words": edited("period: 25ms", "period:\t25ms\t# 40 Hz"),
		"JSON":             string(tabbed),
		"micro sign":       edited("500us", "500µs"),
		"mu":               edited("500us", "500 μs"),
		"decimal":          edited("500us", "0.5 ms"),
		"Mbit/s":           edited("100Mbps", "100 Mbit/s"),
		"protocol's case":  edited("wcet:", "protocol: CrossTalk\n    wcet:"),
		"quotes and tags":  edited("name: attitude", `"name": !!str 'attitude'`),
		"block scalar":     edited("name: attitude", "name: |\n      attitude"),
		"block list":       edited(" [imu1, imu2, imu3]", "\n    - imu1\n    - imu2\n    - imu3"),
		"trailing comma":   edited("[fc4]", "[fc4,]"),
		"empty keys":       edited("network:", "tolerate:\nschedule: ~\nnetwork:\n  cross_links:"),
		"alias":            edited("period: 25ms", "period: &p 25ms\n    deadline: *p"),
		"merge": edited("- name: attitude", "- <<: [&a {wcet: 1s, period: 25ms}, {period: 1s}, *a]\n    name: attitude",
			"    period: 25ms\n", ""),
		"anchors set aside": edited("network:", "x-loop: &loop {period: 25ms}\nnetwork:", "period: 25ms",
			"<<: *loop"),
		"accents apart":       edited("é", "e\u0301"),
		"accents both ways":   edited("from: caméra", "from: came\u0301ra"),
		"accents escaped":     strings.Replace(string(tabbed), "é", `e\u0301`, 1),
		"two encodings":       edited("from: caméra", "from: cam\xe9ra", "500us", "500µs"),
		"no-break space":      edited("500us", "500\u00a0us # so:\u00a0fast"),
		"schema named":        strings.Replace(string(tabbed), "{", `{"$schema": "topology.schema.json",`, 1),
		"number with a point": edited("wcet:", "sensor_bytes: 200.0\n    wcet:"),
	}
}

func TestOrdinaryFormsGiveTheCleanFilesResult(t *testing.T) {
	want := parse(t, clean)
	for name, text := range ordinaryForms(t) {
		if got, err := topology.Parse("ship.yaml", []byte(text)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestNamesAreReadAsTyped(t *testing.T) {
	for _, name := range []string{
		"no", "010", "1e3", "0x1F", "1_000", "1.10", "-1", "null", "~", "true", ".inf", "2024-01-02", "Bay 3", "Bühne",
	} {
		got := parse(t, edited("mid", name))
		if got.Network.Switches[1] != name || got.Nodes[1].Position != name {
			t.Errorf("switch %s was read as %s", name, got.Network.Switches[1])
		}
		if got := parse(t, edited("imu2", name)); got.Nodes[1].Name != name || got.Tasks[0].Sensors[1] != name {
			t.Errorf("node %s was read as %s", name, got.Nodes[1].Name)
		}
	}
}

func TestJSONKeepsEveryField(t *testing.T) {
	want := parse(t, edited(
		"network:", "name: A&B\ntolerate: {nodes: 0, switches: 0}\nschedule: {slot: 1001ns, cores: 010}\nnetwork:\n"+
			"  planes: 3\n  fragment_gap: 1ms\n  clock_skew: 0\n  cross_links: {max: 1, at: [mid], never: [aft]}",
		"wcet: 10ms", "wcet: 0\n    app: pid\n    protocol: nobft\n    deadline: 20ms\n"+
			"    state_bytes: 0\n    output_bytes: 7",
		"bag:", "vl: 0x10, priority: High, max_frame: 64, bag:"))
	if want.Schedule.Cores != 10 {
		t.Errorf("cores: 010 was read as %d", want.Schedule.Cores)
	}
	if want.Flows[0].VL != 16 {
		t.Errorf("vl: 0x10 was read as %d", want.Flows[0].VL)
	}
	if want.Tasks[0].App != "pid" {
		t.Errorf("app: pid was read as %q", want.Tasks[0].App)
	}
	roundTrip(t, want)
}

func roundTrip(t *testing.T, want *topology.Topology) {
	t.Helper()
	data, err := json.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	got := new(topology.Topology)
	if err := json.Unmarshal(data, got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s\ngot %+v, %v", data, got, err)
	}
}

func TestCopiesAreCheckedAndLeaveTheOriginal(t *testing.T) {
	original := parse(t, clean)
	plain, err := original.WithProtocol(topology.NoBFT)
	if err != nil || plain.Tasks[0].Protocol != topology.NoBFT {
		t.Fatalf("got %+v, %v", plain, err)
	}
	plain.Tasks[0].Sensors[0] = "imu2"
	if !reflect.DeepEqual(original, parse(t, clean)) {
		t.Error("the original changed")
	}
	plain.Tasks[0].Sensors[0] = "imu1"
	if _, err := original.WithPositions(1); err == nil || !strings.Contains(err.Error(), "takes 2") {
		t.Errorf("one position for crosstalk: %v", err)
	}
	none, err := plain.WithPositions(0)
	if err != nil || none.Network.CrossLinks.Max != 0 {
		t.Fatalf("no position for nobft: %v", err)
	}
	for _, p := range []topology.Protocol{topology.CrossTalk, "paxos"} {
		if _, err := none.WithProtocol(p); err == nil {
			t.Errorf("%s was accepted", p)
		}
	}
}

func TestUnwiseDesignsAreWarnedOf(t *testing.T) {
	for text, want := range map[string]string{
		clean:                                      "",
		edited("fc2: mid", "fc2: fwd"):             "replicas fc1 and fc2 both at fwd",
		edited("    spares: [fc4]\n", ""):          "no task or flow uses fc4",
		edited("wcet:", "protocol: om\n    wcet:"): "replicas fc2 and fc4 both at mid",
		edited("wcet:", "protocol: norep\n    wcet:", "fc2: mid", "fc2: fwd"): "",
		edited("rcs3: mid", "rcs3: aft"):                                      "all its actuators at aft",
		edited("imu1: fwd", "imu1: aft", "imu2: mid", "imu2: aft"):            "all its sensors at aft",
		"tolerate: {switches: 0}\n" + clean:                                   "2 actuators on the one switch at aft",
		edited("rate: 100Mbps",
			"switch_latency: 600us"): "between fwd and mid is planned with 500us",
		edited("rate: 1Gbps", "propagation: 2ms"): "alone take 2ms",
		edited("fc4", "FC1"):                      `"fc1" and "FC1" differ only in case`,
	} {
		got := strings.Join(parse(t, text).Warnings(), "\n")
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("want %q, got %q", want, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	testenv.Seed(f, []byte(clean))
	testenv.Seed(f, []byte(ring))
	testenv.Seed(f, []byte(joint))
	testenv.Seed(f, []byte("a: &a {b: [1, 2]}\nnetwork: {<<: *a, ? c : !!str d}\nnodes: |\n  x\n"))
	testenv.Seed(f, []byte(`{"network": {"switches": ["a"]}, "nodes": {"n": "a", "m": "a"}, "tolerate": {"switches": 0},
		"flows": [{"name": "f", "from": "n", "to": ["m"], "bag": "1ms"}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		topo, err := topology.Parse("f.yaml", data)
		if err == nil {
			roundTrip(t, topo)
		} else if topo != nil || !strings.HasPrefix(err.Error(), "f.yaml:") {
			t.Errorf("the error names no place: %v", err)
		}
	})
}
