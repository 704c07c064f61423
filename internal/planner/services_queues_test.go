package planner_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planner"
)

func TestAJobThatCouldCostALoopItsWindowIsRefused(t *testing.T) {
	problems := func(rate, jobs string) string {
		p, err := planner.Route(t.Context(), parse(t, fmt.Sprintf(`
network: {rate: %s, switches: [a, b], links: [[a, b]]}
nodes: {fc1: a, fc2: b, fc3: b, cam: a, e1: a, e2: b, e3: b, v1: a, v2: b, v3: b}
tasks: [{name: loop, period: 25ms, wcet: 1ms, sensors: [fc1, fc2, fc3], replicas: [fc1, fc2, fc3], actuators: [fc1, fc2, fc3]}]
%s`, rate, jobs)), planner.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return strings.Join(planner.Problems(p), "\n")
	}
	const job = "jobs: [{name: j, inputs: [cam], executors: [e1, e2, e3], verifiers: [[v1, v2, v3]], outputs: [cam]}]"
	if got := problems("100Mbps", job); !strings.Contains(got, `task "loop": the jobs' traffic may hold up its input round`) {
		t.Errorf("at 100Mbps: %q", got)
	}
	if got := problems("100Mbps", "") + problems("1Gbps", job); got != "" {
		t.Errorf("without the job, or at 1Gbps: %q", got)
	}
}
