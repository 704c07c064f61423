package record

import (
	"io"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

func TestOnlyRecordsWithMeasuredStepsNeedFormat2(t *testing.T) {
	for _, c := range []struct {
		fabric Fabric
		node   string
		want   int
	}{{Simulator, "r1", 1}, {Hosts, "s1", 1}, {Hosts, "r1", 2}, {LabTC, "r1", 2}} {
		run := Run{Fabric: c.fabric, Tasks: []Task{{Task: plan.Task{Replicas: []string{"r1"}}}}}
		if got := run.formatFor([]string{c.node}); got != c.want {
			t.Errorf("the record of %s on %s has format %d, want %d", c.node, c.fabric, got, c.want)
		}
	}
}

func TestRecordingAMeasuredCommitAllocatesNothing(t *testing.T) {
	w := NewWriter(io.Discard, &Run{}, []string{"r1"})
	if n := testing.AllocsPerRun(100, func() {
		e := NewCommitted(1, Commit{Input: 1, Took: time.Millisecond})
		w.Event(&e)
	}); n > 0 {
		t.Errorf("recording a commit allocates %v times", n)
	}
}
