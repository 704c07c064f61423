package sim_test

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

const threeAxes replica.Fields = ">3f"

func axis(value []byte, i int) float64 {
	return float64(math.Float32frombits(binary.BigEndian.Uint32(value[4*i:])))
}

func hasNaN(value []byte) bool { return math.IsNaN(axis(value, 0) + axis(value, 1) + axis(value, 2)) }

// gyroApp has three-axis sensors, of which s2 reads the middle x. It ranks by x, and its output is its input.
type gyroApp struct {
	fields replica.Fields
	// read, if set, may change a sensor's reading, and step sees each input.
	read   func(sensor int, cycle int64, axes *[3]float32)
	step   func(input []byte) error
	screen func(value []byte) (bool, error)
	fuse   func(values [][]byte, input []byte) (bool, error)

	nansSteppedOn, nansActedOn atomic.Int32
}

type gyroPart struct {
	app   *gyroApp
	index int
	steps byte
}

type screeningPart struct{ *gyroPart }

type fusingPart struct{ *gyroPart }

func (*gyroApp) Name() string                         { return "gyro" }
func (*gyroApp) Rank(value []byte) float64            { return axis(value, 0) }
func (a *gyroApp) Fields(replica.Task) replica.Fields { return a.fields }

func (a *gyroApp) Sensor(_ replica.Task, index int) (replica.Sensor, error) {
	return &gyroPart{app: a, index: index}, nil
}

func (a *gyroApp) Actuator(replica.Task, int) (replica.Actuator, error) {
	return &gyroPart{app: a}, nil
}

func (a *gyroApp) Controller(replica.Task) (replica.Controller, error) {
	switch part := (&gyroPart{app: a}); {
	case a.screen != nil:
		return screeningPart{part}, nil
	case a.fuse != nil:
		return fusingPart{part}, nil
	default:
		return part, nil
	}
}

func (p *gyroPart) Read(cycle int64, value []byte) error {
	axes := [3]float32{float32(1 + p.index), float32(10 + (p.index+1)%3), float32(cycle)}
	if p.app.read != nil {
		p.app.read(p.index, cycle, &axes)
	}
	_, err := binary.Encode(value, binary.BigEndian, axes)
	return err
}

func (p *gyroPart) Step(input, output []byte) error {
	p.steps++
	copy(output, input)
	if hasNaN(input) {
		p.app.nansSteppedOn.Add(1)
	}
	if p.app.step != nil {
		return p.app.step(input)
	}
	return nil
}

func (p *gyroPart) Save(state []byte)    { state[0] = p.steps }
func (p *gyroPart) Restore(state []byte) { p.steps = state[0] }

func (p *gyroPart) Act(_ int64, output []byte) error {
	if hasNaN(output) {
		p.app.nansActedOn.Add(1)
	}
	return nil
}

func (p screeningPart) Screen(value []byte) (bool, error) { return p.app.screen(value) }

func (p fusingPart) Fuse(values [][]byte, input []byte) (bool, error) {
	return p.app.fuse(values, input)
}

const gyroCycles = 20

func tryGyro(t *testing.T, protocol topology.Protocol, app *gyroApp, faults ...string) (*checker.Report, error) {
	t.Helper()
	loop := capsuleLoop
	loop.Protocol = protocol
	loop.Adjust = func(_ *topology.Topology, task *topology.Task) {
		task.App = app.Name()
		task.SensorBytes, task.OutputBytes, task.StateBytes = 12, 12, 1
		if protocol == earlyCrossTalk {
			task.Protocol, task.Early = topology.CrossTalk, true
		}
	}
	p := route(t, loop)
	run := newRun(t, p, gyroCycles, faults)
	check := checker.New(run, nil)
	end, err := sim.Run(t.Context(), sim.Config{
		Plan: p, Run: run, Apps: node.Apps{Tasks: []replica.App{app}}, Record: check.Add,
		Warn: func(node, message string) { t.Log(node, message) },
	})
	return check.Finish(end), err
}

func runGyro(t *testing.T, protocol topology.Protocol, app *gyroApp, faults ...string) *checker.Report {
	t.Helper()
	r, err := tryGyro(t, protocol, app, faults...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// earlyCrossTalk stands for CrossTalk with early decisions.
const earlyCrossTalk topology.Protocol = "early"

func wantLine(t *testing.T, lines []string, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(lines, "\n"), text) {
		t.Errorf("%q do not say %q", lines, text)
	}
}

func wantEvidence(t *testing.T, r *checker.Report, name, text string, cycles int64) {
	t.Helper()
	if !slices.ContainsFunc(r.Suspects, func(s checker.Suspect) bool {
		return s.Name == name && s.Cycles == cycles && strings.Contains(s.Evidence, text)
	}) {
		t.Errorf("the suspects %+v lack %s, for %q in %d cycles", r.Suspects, name, text, cycles)
	}
}

func TestWithFusionANaNReachesNoActuator(t *testing.T) {
	for _, protocol := range append(topology.Protocols(), earlyCrossTalk) {
		app := &gyroApp{fields: threeAxes, fuse: threeAxes.Median}
		r, err := tryGyro(t, protocol, app, "s2:nan")
		if protocol == topology.IGOR {
			if !errors.Is(err, node.ErrCannotFuse) {
				t.Errorf("igor gave the error %v, want a refusal", err)
			}
			continue
		}
		if err != nil {
			t.Fatal(err)
		}
		wantClean(t, r)
		if n := app.nansActedOn.Load(); n > 0 {
			t.Errorf("%s: actuators acted on NaN %d times", protocol, n)
		}
		if len(r.Unchecked) > 0 {
			t.Errorf("%s: these checks were not made: %q", protocol, r.Unchecked)
		}
	}
}

func TestWithoutFusionANaNReachesTheActuatorsAndNoRangeIsClaimed(t *testing.T) {
	app := &gyroApp{}
	r := runGyro(t, topology.CrossTalk, app, "s2:nan")
	if n := app.nansActedOn.Load(); n != 3*gyroCycles {
		t.Errorf("actuators acted on NaN %d times, want always", n)
	}
	wantLine(t, r.Unchecked, "that more of the input than its rank lay in the correct sensors' range")

	r = runGyro(t, topology.CrossTalk, &gyroApp{fields: threeAxes}, "s2:nan")
	if r.Verdict != checker.Fail {
		t.Errorf("with declared fields the verdict is %s, want fail", r.Verdict)
	}
	wantLine(t, r.Reasons, "field 1 of the input was NaN")
}

func TestANaNFromASensorThatCountsAsCorrectLeavesTheRangeUnchecked(t *testing.T) {
	for spoiled, fields := range []replica.Fields{"", threeAxes} { // the rank, and another field
		r := runGyro(t, topology.CrossTalk, &gyroApp{fields: fields, read: func(sensor int, _ int64, axes *[3]float32) {
			if sensor == 1 {
				axes[spoiled] = float32(math.NaN())
			}
		}})
		wantLine(t, r.Unchecked, "in 20 of 20 cycles, in which a correct sensor read NaN")
	}
}

func TestAFusedInputIsCheckedByItsFieldsAndNeverByItsRank(t *testing.T) {
	zeros := func([][]byte, []byte) (bool, error) { return true, nil }
	r := runGyro(t, topology.CrossTalk, &gyroApp{fuse: zeros})
	wantClean(t, r)
	wantLine(t, r.Unchecked, "that the fused input lay in the correct sensors' range")
	r = runGyro(t, topology.CrossTalk, &gyroApp{fuse: zeros, fields: threeAxes})
	wantLine(t, r.Reasons, "field 0 of the input lay outside the correct sensors' range")
}

func TestNothingExecutesOnAScreenedValue(t *testing.T) {
	for _, protocol := range append(topology.Protocols(), earlyCrossTalk) {
		app := &gyroApp{fields: threeAxes, screen: func(value []byte) (bool, error) { return !hasNaN(value), nil }}
		r := runGyro(t, protocol, app, "s2:nan")
		wantClean(t, r)
		if n := app.nansSteppedOn.Load(); n > 0 {
			t.Errorf("%s: %d steps ran on NaN", protocol, n)
		}
		wantEvidence(t, r, "s2", "screen rejected", gyroCycles)
	}
}

func TestAScreenKeepsReplicasTogetherUnderAnEquivocatingSensorAndReplica(t *testing.T) {
	for _, protocol := range []topology.Protocol{
		topology.CrossTalk, topology.IGOR, topology.OM, topology.SM, topology.TC,
	} {
		var implausibleSteps atomic.Int32
		plausible := func(value []byte) bool { return axis(value, 0) >= 1 && axis(value, 0) <= 3 }
		screen := func(value []byte) (bool, error) { return plausible(value), nil }
		r := runGyro(t, protocol, &gyroApp{screen: screen, step: func(input []byte) error {
			if !plausible(input) {
				implausibleSteps.Add(1)
			}
			return nil
		}}, "s2:equivocate", "r1:equivocate")
		wantClean(t, r)
		if n := implausibleSteps.Load(); n > 0 {
			t.Errorf("%s: %d steps ran on values that the screen rejects", protocol, n)
		}
	}
}

func TestAFailedScreenOrFusionSilencesOnlyItsReplica(t *testing.T) {
	var screens, fusions atomic.Int32
	for _, app := range []*gyroApp{
		{screen: func([]byte) (bool, error) {
			if screens.Add(1) == 20 {
				panic("oops")
			}
			return true, nil
		}},
		{fuse: func(values [][]byte, input []byte) (bool, error) {
			if fusions.Add(1) == 10 {
				panic("oops")
			}
			return threeAxes.Median(values, input)
		}},
	} {
		r := runGyro(t, topology.CrossTalk, app)
		wantClean(t, r)
		if all := r.Tasks[0].Recoveries; len(all) != 1 || all[0].Cause != "app panicked" || all[0].Rejoined == 0 {
			t.Errorf("got the recoveries %+v, want one from a panic", all)
		}
	}
}

// hangingApp's step blocks on an x of 999, which the given sensors read in cycle 5.
func hangingApp(t *testing.T, sensors ...int) *gyroApp {
	return &gyroApp{
		read: func(sensor int, cycle int64, axes *[3]float32) {
			if cycle == 5 && slices.Contains(sensors, sensor) {
				axes[0] = 999
			}
		},
		step: func(input []byte) error {
			if axis(input, 0) == 999 {
				<-t.Context().Done()
			}
			return nil
		},
	}
}

func TestUnderIGORAHangOnAValueThatIsNotSelectedMissesNoOutput(t *testing.T) {
	t.Parallel()
	// From the next cycle on, s1 is the only sensor left, so its execution must have a controller again.
	r := runGyro(t, topology.IGOR, hangingApp(t, 0), "s2:crash:6-", "s3:crash:6-")
	wantClean(t, r)
	if all := r.Tasks[0].Recoveries; len(all) > 0 {
		t.Errorf("got the recoveries %+v, want none", all)
	}
	wantEvidence(t, r, "s1", "a step did not return", 1)
}

func TestUnderIGORAHangOnTheSelectedValueMissesOutputsAndSaysWhy(t *testing.T) {
	t.Parallel()
	r := runGyro(t, topology.IGOR, hangingApp(t, 0), "s2:crash:5", "s3:crash:5")
	wantLine(t, r.Reasons, "in cycle 5")
	if missed := r.Tasks[0].MissedOutputs; missed == 0 || missed > 3 {
		t.Errorf("%d outputs were missed, want those until a cold start", missed)
	}
	wantEvidence(t, r, "r1", "its app did not return", r.Tasks[0].MissedOutputs)
}
