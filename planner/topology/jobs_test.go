package topology_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

const withJob = clean + `jobs:
  - name: search
    inputs: [imu1]
    executors: [rcs1, rcs2]
    verifiers: [[fc1, fc2, fc3]]
    outputs: [imu2]
`

func TestJobsAreReadAndSurviveJSON(t *testing.T) {
	got := parse(t, withJob)
	want := []topology.Job{{
		Name:      "search",
		Protocol:  topology.Verified,
		Inputs:    []string{"imu1"},
		Executors: []string{"rcs1", "rcs2"},
		Verifiers: [][]string{{"fc1", "fc2", "fc3"}},
		Outputs:   []string{"imu2"},
		Period:    25 * time.Millisecond,
		Rate:      5e6,
		Timeout:   time.Second,
	}}
	if !reflect.DeepEqual(got.Jobs, want) {
		t.Errorf("got  %+v\nwant %+v", got.Jobs, want)
	}
	roundTrip(t, got)
	const optionalKeys = "    app: mine\n    protocol: replicated\n    period: 40ms\n    rate: 1Mbps\n    timeout: 3s\n"
	roundTrip(t, parse(t, withJob+optionalKeys))
}

func TestMistakesInJobsAreReportedOnceWithTheirPlace(t *testing.T) {
	with := func(from, to string) string { return clean + strings.Replace(withJob[len(clean):], from, to, 1) }
	for _, c := range [][3]string{
		{with("[imu1]", "[]"), "22:", "has no inputs"},
		{with("[imu1]", "[imu9]"), "22:14", `no node is named "imu9"`},
		{with("rcs2", "rcs1"), "23:23", "twice"},
		{with("rcs2", "fc2"), "24:23", "among the executors and verifiers"},
		{with(", fc3", ""), "24:17", "takes exactly 3"},
		{with("[[fc1, fc2, fc3]]", "[]"), "24:", "has no verifiers"},
		{with("[[fc1, fc2, fc3]]", "[fc1]"), "24:17", "takes a list"},
		{with("    outputs: [imu2]\n", ""), "21:", "outputs is missing"},
		{withJob + "    protocol: verifed", "26:15", "verified"},
		{withJob + "    period: 10us", "26:13", "from 1ms"},
		{withJob + "    timeout: 0s", "26:14", "from 1ms"},
		{withJob + "    rate: fast", "26:11", "fast"},
		{withJob + "    executor: [fc4]", "26:5", "executors"},
		{withJob + withJob[len(clean)+len("jobs:\n"):], "26:11", "search"},
	} {
		got := parseError(c[0])
		if !strings.HasPrefix(got, "t.yaml:"+c[1]) || !strings.Contains(got, c[2]) || strings.Contains(got, "\n") {
			t.Errorf("want one mistake at %s with %q, got:\n%s", c[1], c[2], got)
		}
	}
}
