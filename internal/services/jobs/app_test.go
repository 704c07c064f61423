package jobs_test

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/topology"
)

// twoJobs runs one app in each of two jobs, for 80 cycles of the first.
// The periods are twice as long as planned, as they may be in the lab.
func twoJobs(t *testing.T, app job.App) (r *checker.Report, warnings []string, err error) {
	t.Helper()
	topo, err := topology.Parse("two", []byte(`
network: {rate: 1Gbps, switches: [a, b], links: [[a, b]]}
nodes: {c1: a, c2: b, c3: a, v1: a, v2: b, v3: a, e1: a}
tasks: [{name: loop, period: 25ms, wcet: 1ms, sensors: [c1, c2, c3], replicas: [c1, c2, c3], actuators: [c1, c2, c3]}]
jobs:
  - {name: fast, inputs: [c1], executors: [e1], verifiers: [[v1, v2, v3]], outputs: [c2, c3]}
  - {name: slow, inputs: [c1, v1], executors: [e1], verifiers: [[v1, v2, v3]], outputs: [c1], period: 50ms}
`))
	if err != nil {
		t.Fatal(err)
	}
	planned, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p := planner.Retime(planned, planned.Topology.Network.SendDelay, 2)
	run := record.NewRun(p, planned, "sim", 80)
	run.Start = sim.Start + time.Millisecond // within a cycle, as on real hosts
	check := checker.New(&run, nil)
	end, err := sim.Run(t.Context(), sim.Config{
		Plan:   p,
		Run:    &run,
		Apps:   node.Apps{Jobs: []job.App{app}},
		Record: check.Add,
		Warn:   func(node, message string) { warnings = append(warnings, node+": "+message) },
	})
	if err != nil {
		return nil, warnings, err
	}
	return check.Finish(end), warnings, nil
}

// spy is an app that records the jobs that it is given, and the sources and sinks that it makes.
type spy struct {
	builtin.Roots
	jobCounts map[job.Job]int
	parts     []*spyPart
	sinkError error // if set, making a sink for the second job fails with this error
}

type spyPart struct {
	cycles []int64
	closed int
}

func (s *spy) part(j job.Job) *spyPart {
	s.jobCounts[j]++
	s.parts = append(s.parts, new(spyPart))
	return s.parts[len(s.parts)-1]
}

func (s *spy) State(j job.Job) (job.State, error) {
	s.jobCounts[j]++
	return s.Roots.State(j)
}

func (s *spy) Source(j job.Job, _ int) (job.Source, error) { return s.part(j), nil }

func (s *spy) Sink(j job.Job, _ int) (job.Sink, error) {
	if s.sinkError != nil && j.Name == "slow" {
		return nil, s.sinkError
	}
	return s.part(j), nil
}

func (p *spyPart) Next(cycle int64) []byte {
	p.cycles = append(p.cycles, cycle)
	return nil
}

func (*spyPart) Accept(job.Result) {}

func (p *spyPart) Close() error {
	p.closed++
	panic("as asked")
}

func TestAnAppIsGivenItsJobAndTheCycle(t *testing.T) {
	app := &spy{jobCounts: map[job.Job]int{}}
	if _, _, err := twoJobs(t, app); err != nil {
		t.Fatal(err)
	}
	fast := job.Job{Name: "fast", Period: 25 * time.Millisecond, Inputs: 1, Outputs: 2}
	slow := job.Job{Name: "slow", Period: 50 * time.Millisecond, Inputs: 2, Outputs: 1}
	if len(app.jobCounts) != 2 || app.jobCounts[fast] != 7 || app.jobCounts[slow] != 7 {
		t.Errorf("the app was given the jobs %v, want each job for 4 workers and 3 other parts", app.jobCounts)
	}
	var counts []int
	for _, p := range app.parts {
		counts = append(counts, len(p.cycles))
		for i, cycle := range p.cycles {
			if cycle != int64(i) {
				t.Fatalf("a source was asked in cycles %v", p.cycles)
			}
		}
	}
	slices.Sort(counts)
	if !slices.Equal(counts, []int{0, 0, 0, 39, 39, 80}) {
		t.Errorf("the parts were asked in %v cycles", counts)
	}
}

func TestSourcesAndSinksAreClosedOnceEvenIfTheRunNeverStarts(t *testing.T) {
	for _, sinkError := range []error{nil, errors.New("no screen")} {
		app := &spy{jobCounts: map[job.Job]int{}, sinkError: sinkError}
		_, warnings, err := twoJobs(t, app)
		switch {
		case !errors.Is(err, sinkError):
			t.Fatalf("got the error %v, want %v", err, sinkError)
		case len(app.parts) < 2:
			t.Fatalf("only %d sources and sinks were made", len(app.parts))
		case len(warnings) != len(app.parts):
			t.Fatalf("got the warnings %q, want one for each of %d parts", warnings, len(app.parts))
		case !strings.Contains(warnings[0], "close the app: panicked at "):
			t.Fatalf("the warning %q does not report the panic in Close", warnings[0])
		}
		for i, p := range app.parts {
			if p.closed != 1 {
				t.Errorf("with the refusal %v, part %d was closed %d times", sinkError, i, p.closed)
			}
		}
	}
}

// failingApp has each input submit these tasks. Each task's text names what goes wrong with it.
type failingApp []string

func (failingApp) Name() string                              { return builtin.Roots{}.Name() }
func (c failingApp) State(job.Job) (job.State, error)        { return c, nil }
func (c failingApp) Source(job.Job, int) (job.Source, error) { return &c, nil }
func (c failingApp) Sink(job.Job, int) (job.Sink, error)     { return c, nil }
func (failingApp) Accept(job.Result)                         {}
func (c failingApp) Update([]byte) job.State                 { return c }
func (failingApp) Before(_, _ []byte) bool                   { return true }

func (c *failingApp) Next(int64) (task []byte) {
	if len(*c) > 0 {
		task, *c = []byte((*c)[0]), (*c)[1:]
	}
	return task
}

func (failingApp) Kind(task []byte) job.Kind {
	switch string(task) {
	case "invalid":
		return 0
	case "kind":
		panic("as asked")
	}
	return job.Compute
}

func (failingApp) Compute(_ context.Context, task []byte, emit func([]byte)) error {
	switch string(task) {
	case "compute":
		panic("as asked")
	case "large":
		emit(make([]byte, job.MaxRecord+1))
	case "valid":
		emit(task)
	}
	return nil
}

func (failingApp) Size(task []byte) int {
	if string(task) == "valid" {
		return 1
	}
	return 0
}

func (failingApp) Valid(_, _ []byte) bool { panic("as asked") }

func TestFailedResultsAndDroppedTasksAreCountedOnce(t *testing.T) {
	r, _, err := twoJobs(t, failingApp{
		"invalid", "compute", "empty", "kind", strings.Repeat("x", job.MaxTask+1), "large", "invalid",
	})
	if err != nil || r.Verdict != checker.Pass {
		t.Fatal(err, r)
	}
	for i, inputs := range []int64{1, 2} {
		j := r.Jobs[i]
		for name, count := range map[string]struct{ got, want int64 }{
			"dropped":   {j.Dropped, 4 * inputs},
			"failed":    {j.Failed, 2 * inputs},
			"ordered":   {j.Ordered, 3 * inputs},
			"delivered": {j.Delivered, 3 * inputs},
		} {
			if count.got != count.want {
				t.Errorf("with %d inputs, %d tasks were %s, want %d", inputs, count.got, name, count.want)
			}
		}
	}
}

func TestAWarningSaysWhereTheAppPanicked(t *testing.T) {
	const place = ` of app "builtin" failed: panicked at \S+/app_test\.go:\d+: as asked$`
	for task, want := range map[string]string{
		"kind":    "kind" + place,
		"compute": "compute" + place,
		"valid":   "a check" + place,
		"large":   "failed: a record, or the result, is over",
	} {
		_, warnings, err := twoJobs(t, failingApp{task})
		if err != nil || !slices.ContainsFunc(warnings, regexp.MustCompile(want).MatchString) {
			t.Errorf("%s: %v, and no %q in %q", task, err, want, warnings)
		}
	}
}
