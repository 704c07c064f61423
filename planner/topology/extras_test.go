package topology_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

const ring = `network:
  switch_latency: 16us
  switches: [a, b, c]
  links: [[a, b], [b, c], {between: [c, a], propagation: 50ns}]
nodes: {src: a, near: b, far: {at: c, rate: 10Mbps}, idle: {at: c}}
prices: {replica_kg: 0.25, launch_usd_per_kg: 0}
flows:
  - name: f
    from: src
    to: [near, far, idle]
    bag: 1ms
    jitter: 100us
    deadline: 3ms
    paths:
      far: [a, b, c]
      near: [a, b]
`

const joint = "network: {switches: [j], passive: [j]}\nnodes: {p: j, q: j}\n"

func TestOptionalKeysAreReadAndSurviveJSON(t *testing.T) {
	const us = time.Microsecond
	topo := parse(t, ring)
	f := topo.Flows[0]
	got := []any{
		topo.Network.SwitchLatency, topo.Network.Links[2].Propagation, topo.Nodes[2:], f.Jitter, f.Deadline, f.Paths,
		topo.Prices,
	}
	want := []any{
		16 * us, 50 * time.Nanosecond,
		[]topology.Node{{Name: "far", Position: "c", Rate: 10e6}, {Name: "idle", Position: "c", Rate: 100e6}},
		100 * us, 3000 * us, [][]string{{"a", "b"}, {"a", "b", "c"}, nil},
		topology.Prices{
			ReplicaKg:        0.25,
			ReplicaUSD:       200e3,
			CrossLinkMetres:  2,
			CableKgPerMetre:  0.1,
			CableUSDPerMetre: 150,
		},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	roundTrip(t, topo)
	roundTrip(t, parse(t, joint))
}

func TestACopyHasPathsOfItsOwn(t *testing.T) {
	original := parse(t, ring)
	clone, err := original.WithPositions(1)
	if err != nil {
		t.Fatal(err)
	}
	if clone.Flows[0].Paths[0][0] = "z"; !reflect.DeepEqual(original, parse(t, ring)) {
		t.Error("the original changed")
	}
}

func TestNetworkWithoutTrafficIsValidButNotPlannable(t *testing.T) {
	for text, want := range map[string]string{"network: {switches: [a]}": "add nodes", joint: "from: p, to: [q]"} {
		topo := parse(t, text)
		if err := topo.Plannable(); err == nil || !strings.Contains(err.Error(), want) || topo.Warnings() != nil {
			t.Errorf("want %q, got %v and warnings %q", want, err, topo.Warnings())
		}
		roundTrip(t, topo)
	}
	if err := parse(t, ring).Plannable(); err != nil {
		t.Error(err)
	}
}

func TestMistakesInOptionalKeysAreReportedOnceWithTheirPlace(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(ring) }
	far := func(path string) string { return with("far: [a, b, c]", "far: "+path) }
	tooManyReplicas := strings.NewReplacer("[fwd, mid, aft]", "[fwd, mid, aft"+repeated(254, ", s%d")+"]",
		"links:\n", "links:\n    - [aft, s0]\n"+chain(254), "nodes: {", "nodes: {"+repeated(254, "n%d: s%[1]d, "),
		"[fc4]", "["+repeated(254, "n%d, ")+"]").Replace(clean)
	for _, c := range [][3]string{
		{far("[b, c]"), "15:13", `"src" is at "a"`},
		{far("[a, b]"), "15:16", `that node is at "c"`},
		{far("[a, b, a, c]"), "15:19", "twice"},
		{far("[a, c, far]"), "15:19", "that is a node"},
		{far("c"), "15:12", "takes a list"},
		{with("[b, c], ", ""), "15:19", `no link joins "b" and "c"`},
		{ring + "      idle: [a, c]", "17:17", `reaches "c" from both "b" and "a"`},
		{ring + "      idel: [a, c]", "17:7", `did you mean "idle"`},
		{with("src: a,", "src: z,"), "5:14", `no switch is named "z"`},
		{with("{at: c}", "{rate: 1Mbps}"), "5:", "at is missing"},
		{with("10Mbps", "1bps"), "5:45", "from 1kbps"},
		{with("50ns", "2s"), "4:58", "to 1s"},
		{with("100us", "2h"), "12:13", "jitter is"},
		{with("0.25", "-1"), "6:22", "from 0 to"},
		{with("0.25", "NaN"), "6:22", "not a number"},
		{with("0.25", "4kg"), "6:22", "the key gives the unit"},
		{with("  switches:", "  passive: [c]\n  switches:"), "3:13", "no other cable"},
		{strings.Replace(joint, "q: j", "q: {at: j, rate: 1Gbps}", 1), "1:36", "the same rate"},
		{"network: {switches: [a]}\nflows: [{name: f, from: p, to: [q], bag: 1ms}]", "1:1", "there is no node"},
		{tooManyReplicas, "269:15", "257 replicas and spares; the limit is 256"},
	} {
		got := parseError(c[0])
		if !strings.HasPrefix(got, "t.yaml:"+c[1]) || !strings.Contains(got, c[2]) || strings.Contains(got, "\n") {
			t.Errorf("want one mistake at %s with %q, got:\n%s", c[1], c[2], got)
		}
	}
}

func chain(switches int) (links string) {
	for i := 1; i < switches; i++ {
		links += fmt.Sprintf("    - [s%d, s%d]\n", i-1, i)
	}
	return links
}
