package planner_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
)

const (
	oneJob = "jobs: [{name: j, inputs: [cam], executors: [e1, e2, e3], " +
		"verifiers: [[v1, v2, v3]], outputs: [cam]}]\n"
	threeManagers = "managers: {nodes: [fc1, fc2, fc3], requesters: [fc1, fc2, fc3]}\n"
)

func planLoopWithServices(t *testing.T, rate, services string) (problems, warnings string) {
	p, err := planner.Route(t.Context(), parse(t, fmt.Sprintf(`
network: {rate: %s, switches: [a, b], links: [[a, b]]}
nodes: {fc1: a, fc2: b, fc3: b, cam: a, e1: a, e2: b, e3: b, v1: a, v2: b, v3: b}
tasks: [{name: loop, period: 25ms, wcet: 1ms,
         sensors: [fc1, fc2, fc3], replicas: [fc1, fc2, fc3], actuators: [fc1, fc2, fc3]}]
%s`, rate, services)), planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(planner.Problems(p), "\n"), strings.Join(planner.Warnings(p), "\n")
}

func TestAJobThatCouldCostALoopItsWindowIsRefused(t *testing.T) {
	got, _ := planLoopWithServices(t, "100Mbps", oneJob)
	if !strings.Contains(got, `task "loop": in the worst case, the jobs' traffic may delay its output round`) {
		t.Errorf("at 100Mbps: %q", got)
	}
	for rate, services := range map[string]string{"100Mbps": "", "1Gbps": oneJob} {
		if got, _ := planLoopWithServices(t, rate, services); got != "" {
			t.Errorf("at %s with %q: %q", rate, services, got)
		}
	}
}

func TestManagersAreReportedForTheWindowsThatTheyCouldOverrun(t *testing.T) {
	if problems, warnings := planLoopWithServices(t, "100Mbps", threeManagers); problems != "" ||
		!strings.Contains(warnings, "the managers' traffic may delay its input round") {
		t.Errorf("alone: %q, %q", problems, warnings)
	}
	problems, _ := planLoopWithServices(t, "100Mbps", threeManagers+oneJob)
	if first, _, _ := strings.Cut(problems, "\n"); !strings.Contains(first, "the managers' traffic alone is too much") {
		t.Errorf("beside a job: %q", problems)
	}
	if problems, warnings := planLoopWithServices(t, "10Gbps", threeManagers); problems+warnings != "" {
		t.Errorf("at 10Gbps: %q, %q", problems, warnings)
	}
}
