package topology_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

const unlikePlanes = `network:
  switch_latency: 16us
  switches:
    - fwd
    - {name: mid, ports: 8, latency: 30us, buffer_bytes: 65536}
    - {name: pod, planes: [B]}
  links:
    - {between: [fwd, mid], ports: [15, 3]}
    - {between: [mid, pod]}
nodes:
  imu1: {at: fwd, port: 4, propagation: 1us}
  imu2: {at: {A: fwd, B: mid}, port: {B: 2}}
  probe: {at: mid, planes: [A]}
  camera: pod
  fc1: fwd
  fc2: mid
  fc3: mid
tasks:
  - {name: nav, period: 20ms, wcet: 1ms, sensors: &s [imu1, imu2, probe], replicas: [fc1, fc2, fc3], actuators: *s}
flows:
  - {name: status, from: imu2, to: [fc1, camera], bag: 8ms}
  - {name: logs, from: imu2, to: [fc3], bag: 8ms, planes: [A], paths: {fc3: [fwd, mid]}}
`

func TestPlanesThatDifferAreReadAndSurviveJSON(t *testing.T) {
	topo, err := topology.Parse("t.yaml", []byte(unlikePlanes))
	if err != nil {
		t.Fatal(err)
	}
	n := &topo.Network
	for i, want := range [][2]string{{"fwd", "fwd"}, {"fwd", "mid"}, {"mid", ""}, {"", "pod"}} {
		node := &topo.Nodes[i]
		if got := [2]string{n.PositionOf(node, 0), n.PositionOf(node, 1)}; got != want {
			t.Errorf("%s is at %q, want %q", node.Name, got, want)
		}
	}
	for position, want := range map[string]topology.Switch{
		"fwd": {Planes: 0b11, Ports: 64, Latency: 16 * time.Microsecond},
		"mid": {Planes: 0b11, Ports: 8, Latency: 30 * time.Microsecond, BufferBytes: 65536},
		"pod": {Planes: 0b10, Ports: 64, Latency: 16 * time.Microsecond},
	} {
		if got := n.SwitchAt(position); got != want {
			t.Errorf("%s has %+v, want %+v", position, got, want)
		}
	}
	if got := n.PlanesOfLink(&n.Links[1]); got != 0b10 || topo.PlanesAreAlike() {
		t.Errorf("the link to pod is on %v, and the planes are alike: %v", got.Names(), topo.PlanesAreAlike())
	}
	data, _ := json.Marshal(topo)
	if again, err := topology.Parse("t.json", data); err != nil || !reflect.DeepEqual(again, topo) {
		t.Errorf("%s\nwas read back as %+v: %v", data, again, err)
	}
	if err := schema().Validate(decodePlainYAML(t, unlikePlanes)); err != nil {
		t.Error(err)
	}
}

func TestAMistakeInThePlanesIsReportedOnceWithItsPlace(t *testing.T) {
	for _, c := range [][3]string{
		{"pod, planes: [B]", "pod, planes: [C]", `6:28: each item of planes: there is no plane "C"`},
		{"pod, planes: [B]", "pod, planes: []", "6:27: planes is empty"},
		{"pod, planes: [B]", "pod, planes: [B, b]", "6:31: plane B is listed twice"},
		{"[mid, pod]}", "[mid, pod], planes: [A]}", `9:37: "pod" has no switch on plane A`},
		{"ports: [15, 3]}", "planes: [B]}", `5:7: no links lead from switch "mid" to "fwd" on plane A`},
		{"ports: [15, 3]", "ports: [15]", "8:36: a link has two ends, and this lists 1 port"},
		{"ports: [15, 3]", "ports: [15, 9]", `8:41: switch "mid@A" has no port 9; its ports are 1 to 8`},
		{"ports: [15, 3]", "ports: [4, 3]", `8:37: port 4 of switch "fwd@A" already leads to "imu1"`},
		{"ports: 8", "ports: 4", `5:7: switch "mid@B" has 5 cables and only 4 ports`},
		{"latency: 30us", "latency: 0", "5:38: latency is 0"},
		{"B: mid}", "B: mit}", `12:26: no switch is named "mit"`},
		{"{A: fwd, B: mid}", "{A: pod, B: mid}", `12:18: "pod" has no switch on plane A`},
		{"mid, planes: [A]}", "pod, planes: [A]}", `13:28: node "probe" is at "pod", which has no switch on plane A`},
		{"mid, planes: [A]}", "mid, planes: [A], port: {B: 1}}", "has a port on plane B, but no cable"},
		{"fc2: mid", "fc2: pod", `a replica must be on every plane, and "fc2" has no cable to plane A`},
		{"imu2, to: [fc1, camera]", "probe, to: [fc1, camera]", `"camera" is only on plane B; a flow cannot change`},
		{"imu2, to: [fc1, camera]", "probe, planes: [B], to: [fc1]", `"probe", which has no cable to plane B`},
		{"to: [fc1, camera]", "to: [camera], planes: [A, B]", `flow "status" has no destination on plane A`},
		{"planes: [A], paths", "paths", `starts at "fwd", but "imu2" is at "mid" on plane B`},
		{"  switch_latency", "  cross_links: {at: [pod]}\n  switch_latency", `"pod" has no switch on plane A`},
	} {
		if !strings.Contains(unlikePlanes, c[0]) {
			t.Fatalf("the sample has no %q", c[0])
		}
		text := strings.Replace(unlikePlanes, c[0], c[1], 1)
		if strings.Contains(c[2], "no links lead") {
			text, _, _ = strings.Cut(text, "flows:")
		}
		_, err := topology.Parse("t.yaml", []byte(text))
		if err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("with %q, want only %q, got: %v", c[1], c[2], err)
		}
	}
}

func TestWarningsFollowEachPlaneAndEachPartsDelays(t *testing.T) {
	spread := strings.NewReplacer("fc3: mid", "fc3: {at: {A: mid, B: fwd}}").Replace(unlikePlanes)
	for _, c := range [][3]string{
		{"", "", ""},
		{"fc3: {at: {A: mid, B: fwd}}", "fc3: mid", "replicas fc2 and fc3 both at mid"},
		{"propagation: 1us}", "planes: [A]}", ""},
		{"{at: fwd, port: 4, propagation: 1us}", "{at: mid, planes: [A]}", "on the one switch at mid on plane A"},
		{"propagation: 1us", "propagation: 600us", "from imu1 to its switch is planned with 500us"},
		{"propagation: 1us", "propagation: 990us", "from fwd to imu1 is planned with 1ms, but switch_latency and"},
		{"latency: 30us", "latency: 600us", "a cross-link at mid is planned with 500us, but the latency of mid"},
		{"latency: 30us", "latency: 2ms", "between fwd and mid is planned with 1ms, but the latency of mid"},
		{"latency: 30us", "latency: 2ms", "from mid to imu2 is planned with 1ms"},
	} {
		topo, err := topology.Parse("t.yaml", []byte(strings.Replace(spread, c[0], c[1], 1)))
		if err != nil {
			t.Fatalf("with %q: %v", c[1], err)
		}
		if got := strings.Join(topo.Warnings(), "\n"); !strings.Contains(got, c[2]) || c[2] == "" && got != "" {
			t.Errorf("with %q, want the warning %q, got %q", c[1], c[2], got)
		}
	}
}

func TestEachCableOfANodeCanHaveItsOwnFailureRate(t *testing.T) {
	for cable, exists := range map[string]bool{"imu2+fwd": true, "mid+imu2": true, "imu2+pod": false} {
		text := unlikePlanes + "failure_rates: {except: {" + cable + ": 1e-6}}\n"
		if _, err := topology.Parse("t.yaml", []byte(text)); (err == nil) != exists {
			t.Errorf("the cable %s exists: %v; parsing gives: %v", cable, exists, err)
		}
	}
}
