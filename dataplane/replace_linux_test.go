package dataplane

import (
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// relabelling returns one of two rules that differ in both ports and VL id, so that a
// frame handled by parts of both tables can be detected.
func relabelling(version int) plan.Rule {
	r := rule(1, 1, 2, 3+version%2)
	r.SetVL = uint16(3 + version%2)
	return r
}

// underTraffic alternates between the two relabelling tables, while frames cross the
// switch one at a time. It returns the number of frames.
func (r *rig) underTraffic(changes int, change func(version int) error) (frames uint64) {
	var done atomic.Bool
	result := make(chan error, 1)
	crossed := make(chan struct{})
	defer close(crossed)
	go func() {
		var err error
		for version := 1; version <= changes && err == nil; version++ {
			err = change(version)
			<-crossed // this frame may have left before the change
			<-crossed
		}
		done.Store(true)
		result <- err
	}()
	labels := map[uint16]bool{}
	for ; !done.Load() && frames < 1e7; frames++ {
		r.must(r.socket.Send(0, frame(1)))
		got := r.receive(2)
		if len(got[2]) != 1 {
			r.Fatalf("frame %d: %x", frames, got)
		}
		vl, _ := afdx.VL(got[2][0])
		labels[vl] = true
		if len(got) != 2 || !slices.EqualFunc(got[int(vl)], got[2], slices.Equal) {
			r.Fatalf("frame %d was handled by two tables: %x", frames, got)
		}
		select {
		case crossed <- struct{}{}:
		default:
		}
		runtime.Gosched()
	}
	if !done.Load() {
		r.Fatalf("the changes outlasted %d frames", frames)
	}
	r.must(<-result)
	if len(labels) != 2 {
		r.Errorf("%d frames got only the ids %v", frames, labels)
	}
	return frames
}

func TestReplaceLosesAndMixesNoFrameAndCountsEach(t *testing.T) {
	inBothModes(t, 4, func(r *rig) {
		s := r.load(relabelling(0))
		var counted uint64
		frames := r.underTraffic(100, func(version int) error {
			retired, err := s.Replace([]plan.Rule{relabelling(version)})
			if err == nil {
				counted += retired[0].Forwarded
			}
			return err
		})
		status := r.status(s)
		if counted += status.Rules[0].Forwarded; counted != frames || status.Totals.Forwarded != frames {
			r.Errorf("of %d frames, the tables counted %d and the totals %d", frames, counted, status.Totals.Forwarded)
		}
	})
}

func TestLoadingAgainLosesAndMixesNoFrame(t *testing.T) {
	inBothModes(t, 4, func(r *rig) {
		s := r.load(relabelling(0))
		frames := r.underTraffic(20, func(version int) error {
			_, err := r.tryLoad("fwd@A", r.config(), relabelling(version))
			return err
		})
		if totals := r.status(s).Totals; totals != (Totals{Forwarded: frames}) {
			r.Errorf("of %d frames: %+v", frames, totals)
		}
	})
}

func TestBucketCarriesOverUnlessItsRateOrBurstChanges(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		s := r.load(policed(rule(1, 1, 2), time.Hour, 2))
		r.reaches(1, 1, 2)
		_, err := s.Replace([]plan.Rule{policed(rule(1, 2, 2), time.Hour, 2), policed(rule(1, 1, 3), time.Hour, 2)})
		r.must(err)
		r.reaches(1, 1, 3)
		r.load(policed(rule(1, 1, 2), time.Hour, 2))
		r.reaches(1, 1)
		if totals := r.awaitVerdicts(s, 3).Totals; totals.OverRate != 1 {
			r.Fatalf("%d frames were over the rate, want 1", totals.OverRate)
		}
		for burst := range 3 {
			r.load(policed(rule(1, 1, 2), time.Hour+time.Duration(burst), 1))
			r.reaches(1, 1, 2)
		}
	})
}

func TestEverChangingPortSetsStayBounded(t *testing.T) {
	t.Parallel()
	const ports, each = 16, 60
	r := newRig(t, XDP, ports)
	s, rng := r.load(), rand.New(rand.NewPCG(1, 2))
	for range 20 {
		var rules []plan.Rule
		for vl := range uint16(each) {
			rules = append(rules, rule(1, vl, portsIn(rng.Uint64N(1<<ports))...))
		}
		_, err := s.Replace(rules)
		r.must(err)
		for _, rule := range rules {
			r.reaches(1, rule.VL, rule.Out...)
		}
	}
	var id uint32
	if bound := uint32(2*each + bpfLayoutSPARE_SETS); s.state[bpfMapXtSets].Lookup(bound, &id) == nil {
		t.Errorf("there are more than %d sets", bound)
	}
}

func TestTwoHandlesDoNotConfuseTheirPortSets(t *testing.T) {
	t.Parallel()
	r := newRig(t, XDP, 4)
	first, second := r.load(rule(1, 1, 2, 3)), r.find()[0]
	for _, step := range []struct {
		s   *Switch
		out []int
	}{{second, []int{3, 4}}, {second, []int{2, 4}}, {first, []int{2, 3}}, {second, []int{3, 4}}} {
		_, err := step.s.Replace([]plan.Rule{rule(1, 1, step.out...)})
		r.must(err)
		r.reaches(1, 1, step.out...)
	}
}

// It runs alone, as it counts the descriptors of the whole process.
func TestNothingStaysOpen(t *testing.T) {
	r := newRig(t, XDP, 3)
	open := func() int {
		files, err := os.ReadDir("/proc/self/fd")
		r.must(err)
		return len(files)
	}
	before := open()
	s := r.load(rule(1, 1, 2, 3))
	_, err := s.Replace([]plan.Rule{policed(rule(1, 1, 1, 2), time.Second, 1)})
	r.must(err)
	r.status(s)
	_, err = r.tryLoad("other@A", r.config())
	r.wantError(err, "is a port of")
	r.must(errors.Join(r.load().Close(), r.find()[0].Close(), s.Unload(), s.Close()))
	if after := open(); after != before {
		t.Errorf("%d descriptors before, %d after", before, after)
	}
}

func TestBadRulesLeaveTheOldTable(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load(rule(1, 1, 2))
		long := policed(rule(1, 1), time.Second, 1)
		long.Police.MaxFrame = 9000
		for want, rules := range map[string][]plan.Rule{
			"rule for vl 1 on port 1: there are two": {rule(1, 1), rule(1, 1, 1)},
			"no port 65":                             {rule(1, 1, 65)},
			"no port 0":                              {rule(0, 1)},
			"burst of at least 1":                    {policed(rule(1, 1), time.Second, 0)},
			"centuries":                              {policed(rule(1, 1), 1<<62, 4)},
			"9000 bytes":                             {long},
		} {
			_, err := s.Replace(rules)
			r.wantError(err, want)
			_, err = r.tryLoad("fwd@A", r.config(), rules...)
			r.wantError(err, want)
			r.reaches(1, 1, 2)
		}
	})
}
