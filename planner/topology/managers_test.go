package topology_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

const withManagers = clean + `managers:
  nodes: [fc1, fc2, fc3]
  requesters: [imu1, imu2, imu3]
  guarded: [rcs1]
`

func TestManagersAreReadAndSurviveJSON(t *testing.T) {
	got := parse(t, withManagers)
	want := &topology.Managers{
		Nodes: []string{"fc1", "fc2", "fc3"}, Requesters: []string{"imu1", "imu2", "imu3"},
		Voter: topology.NBuffer, Period: 50 * time.Millisecond, Guarded: []string{"rcs1"},
	}
	if !reflect.DeepEqual(got.Managers, want) {
		t.Errorf("got  %+v\nwant %+v", got.Managers, want)
	}
	roundTrip(t, got)
	roundTrip(t, parse(t, withManagers+"  voter: single-buffer\n  period: 20ms\n  headroom: 1ms\n"))
}

func TestMistakesInManagersAreReportedOnceWithTheirPlace(t *testing.T) {
	with := func(from, to string) string { return strings.Replace(withManagers, from, to, 1) }
	for _, c := range [][3]string{
		{with("nodes: [fc1, fc2, fc3]", "nodes: [fc1, fc2]"), "21:", "takes exactly 3"},
		{with("nodes: [fc1, fc2, fc3]", "nodes: [fc1, fc2, fc1]"), "21:21", "twice"},
		{with("nodes: [fc1, fc2, fc3]", "nodes: [fc1, fc2, fc9]"), "21:21", `no node is named "fc9"`},
		{with("requesters: [imu1, imu2, imu3]", "requesters: [imu1]"), "22:", "a request takes 2"},
		{with("  requesters: [imu1, imu2, imu3]\n", ""), "2", "requesters is missing"},
		{with("[rcs1]", "[fc1]"), "23:13", "no task's actuator"},
		{with("spares: [fc4]", "output_bytes: 2000"), "23:13", "one plain frame"},
		{withManagers + "  voter: n-bufer", "24:10", "n-buffer"},
		{withManagers + "  period: 10us", "24:11", "from 1ms"},
		{withManagers + "  headroom: 2s", "24:13", "to 1s"},
	} {
		got := parseError(c[0])
		if !strings.HasPrefix(got, "t.yaml:"+c[1]) || !strings.Contains(got, c[2]) || strings.Contains(got, "\n") {
			t.Errorf("want one mistake at %s with %q, got:\n%s", c[1], c[2], got)
		}
	}
}
