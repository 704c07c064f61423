package sim_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/results/report"
	"github.com/xtplan/xtplan/planner/plan"
)

const clockRing = `
network: {rate: 1Gbps, switches: [a, b, c], links: [[a, b], [b, c], [c, a]]}
nodes: {s1: a, s2: b, s3: c, r1: a, r2: b, r3: c, r4: b, a1: a, a2: b, a3: c}
tasks:
  - {name: loop, protocol: %s, period: 50ms, wcet: 1ms,
     sensors: [s1, s2, s3], replicas: [%s], actuators: [a1, a2, a3]}
`

func routeClockRing(t *testing.T, protocol string) *plan.Plan {
	replicas := "r1, r2, r3"
	if protocol != "crosstalk" {
		replicas += ", r4"
	}
	return routeText(t, fmt.Appendf(nil, clockRing, protocol, replicas))
}

// wrongClocks is a run on hosts in which some clocks share one offset.
type wrongClocks struct {
	names  []string
	offset time.Duration
	// The offset lasts for these cycles, or for the whole run if both are 0.
	from, to int64
	// slews makes the offset halve every few cycles, as under a PTP servo.
	slews  bool
	faults []string
	// released leaves out of the records what the first release did not write.
	released bool
}

func (w wrongClocks) offsetIn(cycle int64) time.Duration {
	switch {
	case cycle < w.from || w.to > 0 && cycle >= w.to:
		return 0
	case w.slews:
		return w.offset >> ((cycle - w.from) / 4)
	}
	return w.offset
}

// report simulates the run, and judges its written record.
func (w wrongClocks) report(t *testing.T, p *plan.Plan) *checker.Report {
	t.Helper()
	run := newRun(t, p, 150, w.faults)
	run.Fabric = record.Hosts
	told := *run
	told.Faults = []record.Fault{}
	var file bytes.Buffer
	writer := record.NewWriter(&file, &told, told.Recorders())
	write := func(e *record.Event) {
		switch {
		case !w.released || e.Plane == "" || e.Kind == record.Noticed:
			writer.Event(e)
		case e.Kind != record.Timed:
			bare := *e
			bare.Plane, bare.Timing = "", record.Timing{}
			writer.Event(&bare)
		}
	}
	end, err := sim.RunWithWrongClocks(t.Context(), sim.Config{Plan: p, Run: run, Seed: 1, Record: write}, w.names,
		func(now time.Duration) time.Duration { return w.offsetIn(max(0, int64((now-run.Start)/run.Tick()))) })
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "run.jsonl")
	if err := writer.Close(end); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := checker.CheckFiles([]string{path}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func textOf(r *checker.Report) string {
	var text strings.Builder
	_ = report.Text(&text, r) // a Builder takes everything
	return text.String()
}

// blamedClocks returns the clocks that a report says for sure to have exceeded clock_skew.
func blamedClocks(r *checker.Report) (names []string) {
	for _, c := range r.Clocks {
		if c.AtLeast > r.ClockSkew && c.Or == "" {
			names = append(names, c.Node)
		}
	}
	slices.Sort(names)
	return names
}

// accused returns all that a report names as the one cause of something.
func accused(r *checker.Report) []string {
	names := blamedClocks(r)
	for _, s := range slices.Concat(r.Suspects, r.Unconfirmed) {
		names = append(names, s.Name)
	}
	for _, l := range r.Tasks[0].Lateness {
		if !strings.Contains(l.Node, " or ") {
			names = append(names, l.Node)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// healthyAmong returns the names that are neither a wrong clock nor the plane of one.
func (w wrongClocks) healthyAmong(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return slices.ContainsFunc(w.names, func(wrong string) bool {
			_, plane, isSwitch := strings.Cut(wrong, "@")
			return name == wrong || isSwitch && name == "plane "+plane
		})
	})
}

const rebootOffset = 453 * time.Millisecond

func TestTheReportNamesTheWrongClockAndNothingHealthy(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"crosstalk", "om"} {
		p := routeClockRing(t, protocol)
		for _, w := range []wrongClocks{
			{names: []string{"a@A"}, offset: -rebootOffset},
			{names: []string{"a@A"}, offset: rebootOffset},
			{names: []string{"b@B"}, offset: -rebootOffset, from: 70, to: 75},
			{names: []string{"b@B"}, offset: rebootOffset, from: 60, to: 70},
			{names: []string{"c@A"}, offset: -rebootOffset, from: 30, to: 80, slews: true},
			{names: []string{"a@A", "a@B"}, offset: -rebootOffset, from: 20, to: 90},
			{names: []string{"a@A", "r1"}, offset: -rebootOffset},
			{names: []string{"s1"}, offset: rebootOffset},
			{names: []string{"s1"}, offset: 20 * time.Millisecond, from: 70, to: 80},
			{names: []string{"r2"}, offset: rebootOffset},
			{names: []string{"r2"}, offset: -rebootOffset},
			{names: []string{"r2"}, offset: -20 * time.Millisecond, from: 60, to: 80},
			{names: []string{"a3"}, offset: -rebootOffset},
		} {
			r := w.report(t, p)
			if got := blamedClocks(r); !slices.Equal(got, w.names) {
				t.Errorf("%s, %+v: the clocks of %q are blamed\n%s", protocol, w, got, textOf(r))
			} else if healthy := w.healthyAmong(accused(r)); len(healthy) > 0 {
				t.Errorf("%s, %+v: %q are accused\n%s", protocol, w, healthy, textOf(r))
			} else if c := r.Clocks[0]; (c.AtLeast - w.offset.Abs()).Abs() > 2*time.Millisecond {
				t.Errorf("%s, %+v: the offset is given as %v", protocol, w, c.AtLeast)
			}
		}
	}
}

// Every node has every role here, and the offset is little more than the delays.
func TestASwitchIsNamedInANetworkOfFiveClocks(t *testing.T) {
	t.Parallel()
	p := routeText(t, []byte(`
network: {switches: [sw], switch_delay: 150ms, cross_link_delay: 150ms, clock_skew: 100ms, send_delay: 400ms}
nodes: {fc1: sw, fc2: sw, fc3: sw}
tasks:
  - {name: loop, protocol: sm, period: 4s, wcet: 100ms,
     sensors: &all [fc1, fc2, fc3], replicas: *all, actuators: *all}
`))
	for _, offset := range []time.Duration{-rebootOffset, rebootOffset, -37 * time.Second, 37 * time.Second} {
		w := wrongClocks{names: []string{"sw@B"}, offset: offset, from: 20, to: 29}
		r := w.report(t, p)
		if !slices.Equal(blamedClocks(r), w.names) || len(w.healthyAmong(accused(r))) > 0 {
			t.Errorf("%+v: want only that clock to be blamed\n%s", w, textOf(r))
		}
		// These share a host, and are three clocks of five. The report may fail to tell, but must not be wrong.
		w.names = []string{"fc1", "fc2", "sw@A"}
		r = w.report(t, p)
		if healthy := w.healthyAmong(blamedClocks(r)); len(healthy) > 0 {
			t.Errorf("%+v: the clocks of %q are blamed\n%s", w, healthy, textOf(r))
		}
	}
}

// A frame cannot show these two to be more than delays.
func TestASensorThatIsBehindAndAnActuatorThatIsAheadAreNamedWithTheDoubt(t *testing.T) {
	t.Parallel()
	p := routeClockRing(t, "crosstalk")
	for or, w := range map[string]wrongClocks{
		"a delay in sending":   {names: []string{"s1"}, offset: -rebootOffset},
		"a delay in receiving": {names: []string{"a1"}, offset: rebootOffset},
	} {
		r := w.report(t, p)
		if c := r.Clocks[0]; c.Node != w.names[0] || c.Or != or || r.Clocks[1].AtLeast > r.ClockSkew {
			t.Errorf("%+v: want only its clock, or %s\n%s", w, or, textOf(r))
		}
		if healthy := w.healthyAmong(accused(r)); len(healthy) > 0 {
			t.Errorf("%+v: %q are accused\n%s", w, healthy, textOf(r))
		}
	}
}

func TestAnOffsetAsSmallAsTheDelaysBlamesNoHealthyClock(t *testing.T) {
	t.Parallel()
	p := routeClockRing(t, "crosstalk")
	undecided := 0
	for _, name := range []string{"a@A", "s1", "r1", "a1"} {
		for _, micros := range []time.Duration{-8000, -2000, -700, -250, 250, 700, 2000, 8000} {
			w := wrongClocks{names: []string{name}, offset: micros * time.Microsecond}
			r := w.report(t, p)
			named := blamedClocks(r)
			for _, s := range r.Suspects {
				named = append(named, s.Name)
			}
			if healthy := w.healthyAmong(named); len(healthy) > 0 {
				t.Errorf("%+v: %q are accused\n%s", w, healthy, textOf(r))
			}
			if strings.Contains(textOf(r), report.UndecidedClockNote) {
				undecided++
			}
		}
	}
	if undecided == 0 {
		t.Error("no report said that it cannot tell")
	}
}

func TestHalfOfTheClocksAgainstTheOthersIsLeftUndecided(t *testing.T) {
	t.Parallel()
	w := wrongClocks{names: []string{"a@A", "b@A", "c@A", "s1", "r1", "a1", "r2"}, offset: rebootOffset}
	r := w.report(t, routeClockRing(t, "crosstalk"))
	if len(blamedClocks(r)) > 0 || !strings.Contains(textOf(r), report.UndecidedClockNote) {
		t.Errorf("want no blame, and the note:\n%s", textOf(r))
	}
}

func TestWithoutReadingsTheReportCannotTellASenderFromItsSwitch(t *testing.T) {
	t.Parallel()
	w := wrongClocks{names: []string{"a@A"}, offset: -rebootOffset, released: true}
	r := w.report(t, routeClockRing(t, "crosstalk"))
	if c := r.Clocks[0]; c.Or != "a switch at a" || len(blamedClocks(r)) > 0 {
		t.Errorf("want a sender or a switch at a:\n%s", textOf(r))
	}
	if slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool { return s.Name == "s1" }) {
		t.Errorf("the sensor is a suspect:\n%s", textOf(r))
	}
}

func TestWithRightClocksNoneIsBlamed(t *testing.T) {
	t.Parallel()
	r := wrongClocks{}.report(t, routeClockRing(t, "crosstalk"))
	if r.Verdict != checker.Pass || len(accused(r)) > 0 || r.Clocks[0].AtLeast > r.ClockSkew {
		t.Errorf("want a pass with no finding:\n%s", textOf(r))
	}
}

func TestAWrongSwitchClockHidesNoFaultyNode(t *testing.T) {
	t.Parallel()
	p := routeClockRing(t, "crosstalk")
	for _, fault := range []string{"s1:crash", "s2:late", "r3:lie"} {
		w := wrongClocks{names: []string{"a@A"}, offset: rebootOffset, faults: []string{fault}}
		r := w.report(t, p)
		faulty, _, _ := strings.Cut(fault, ":")
		var suspects []string
		for _, s := range r.Suspects {
			suspects = append(suspects, s.Name)
		}
		if got := slices.Compact(w.healthyAmong(suspects)); !slices.Equal(got, []string{faulty}) {
			t.Errorf("under %s, the other suspects are %q\n%s", fault, got, textOf(r))
		}
	}
}
