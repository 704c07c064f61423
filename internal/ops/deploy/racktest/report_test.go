//go:build rack && linux

package racktest

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
)

// periodSeconds is that of testdata/rack.yaml.
const periodSeconds = 5

// waitForCycles returns once the run has started, and has gone on for that many more cycles.
func (r *rack) waitForCycles(t *testing.T, cycles int) {
	from := max(r.one.number(t, "date +%s"), r.one.number(t, ". /etc/xtplan/run.env; echo $XTPLAN_START"))
	r.one.waitFor(t, "the cycles have run", fmt.Sprintf("test $(date +%%s) -gt %d", int(from)+cycles*periodSeconds))
}

// gather fetches the records of the current run, and returns their folder.
func (r *rack) gather(t *testing.T, tags string) string {
	start := r.one.sh(t, ". /etc/xtplan/run.env; echo $XTPLAN_START")
	r.playbook(t, "--tags", tags)
	return r.path("rack.deploy/records/" + start)
}

// report logs what 'xtplan report' prints, and returns the same as a value.
func (r *rack) report(t *testing.T, args ...string) (report checker.Report) {
	args = append([]string{"report"}, args...)
	text, _ := execute(interrupted, r.path("xtplan"), args...) // The status repeats the verdict.
	t.Logf("xtplan %v:\n%s", args, text)
	data, err := execute(interrupted, r.path("xtplan"), append(args, "--json")...)
	if decodeErr := json.Unmarshal([]byte(data), &report); decodeErr != nil {
		t.Fatalf("no report: %v\n%v", decodeErr, err)
	}
	return report
}

// judgeReboot judges a run in which host two, with fc3 and plane B, was away for a while.
func (r *rack) judgeReboot(t *testing.T) {
	r.waitForCycles(t, 5)
	// Nodes record their evidence against others only at the end of a batch.
	elapsed := int(r.one.number(t, ". /etc/xtplan/run.env; echo $(($(date +%s) - XTPLAN_START))")) / periodSeconds
	r.waitForCycles(t, record.BatchCycles-elapsed%record.BatchCycles+3)
	records := r.gather(t, "gather")

	told := r.report(t, records, "--faulty", "fc3")
	if told.Verdict != checker.Pass {
		t.Errorf("the verdict is %q: %q", told.Verdict, told.Reasons)
	}
	if missed := told.Tasks[0].MissedOutputs; missed > 0 {
		t.Errorf("the healthy nodes missed %d outputs", missed)
	}

	// Without --faulty, the state of fc3 is compared with the others'.
	untold := r.report(t, records)
	task := untold.Tasks[0]
	if untold.Verdict == checker.Fail || task.Disagreements > 0 || task.WrongOutputs > 0 {
		t.Errorf("without --faulty the verdict is %q, with %d disagreements and %d wrong outputs",
			untold.Verdict, task.Disagreements, task.WrongOutputs)
	}
	if len(task.Recoveries) != 1 || task.Recoveries[0].Node != "fc3" || task.Recoveries[0].Rejoined == 0 {
		t.Errorf("fc3 alone should lose its state, and rejoin once: %+v", task.Recoveries)
	}
	if !slices.ContainsFunc(untold.Suspects, func(s checker.Suspect) bool { return s.Name == "fc3" }) {
		t.Error("fc3 was silent, and is no suspect")
	}
	for _, s := range slices.Concat(told.Suspects, told.Unconfirmed, untold.Suspects, untold.Unconfirmed) {
		if s.Name != "fc3" && s.Name != "plane B" {
			t.Errorf("%s was healthy, and %v say that it %s", s.Name, s.Witnesses, s.Evidence)
		}
	}
}
