package report

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
)

var hostTooSlowReport = &checker.Report{
	Name: "capsule", Fabric: "xdp", Verdict: checker.HostTooSlow, Reasons: []string{"too many were late"},
	SendDelay: 4 * time.Millisecond, PlannedSendDelay: 500 * time.Microsecond,
	Tasks: []checker.Task{{
		Name:          "=1+1",
		Protocol:      "crosstalk",
		Cycles:        40,
		LateCycles:    3,
		PlannedPeriod: 25 * time.Millisecond,
		Period:        50 * time.Millisecond,
		Lateness:      []checker.Lateness{{Node: "imu1", Cause: "sent late", Times: 3, Worst: 1200 * time.Microsecond}},
	}},
}

func TestTextReportsChangedTimingAndLateNodes(t *testing.T) {
	var out strings.Builder
	if err := Text(&out, hostTooSlowReport); err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(out.String()), " ")
	for _, want := range []string{
		"send_delay of 4ms; the plan has 500us", "from 25ms to 50ms", "imu1 3 1.200 ms sent late",
		"Verdict: host too slow too many",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
}

func TestCSVKeepsANameFromBecomingAFormula(t *testing.T) {
	var out strings.Builder
	err := CSV(&out, hostTooSlowReport)
	if err != nil ||
		!strings.Contains(out.String(), "\n'=1+1,crosstalk,xdp,host too slow,40,0,0,0,3,25000000,50000000,") {
		t.Fatal(err, &out)
	}
}

func TestJobWarningsAppearOnlyForAffectedJobs(t *testing.T) {
	var out strings.Builder
	writeJobs(&out, []checker.Job{{Name: "a", Failed: 20}, {Name: "b", Dropped: 7}, {Name: "c"}})
	for want, times := range map[string]int{
		"In a, results marked Failed, with no records: 20.":       1,
		"In b, tasks dropped as invalid by Kind, or too long: 7.": 1,
		"\nIn ": 2,
	} {
		if strings.Count(out.String(), want) != times {
			t.Errorf("want %q %d times in\n%s", want, times, &out)
		}
	}
}

func TestTextStatesLimitsAndWhatTheVerdictCovers(t *testing.T) {
	const us = time.Microsecond
	var out strings.Builder
	err := Text(&out, &checker.Report{
		Fabric: "hosts", Verdict: checker.Pass, Unchecked: []string{"loop: the input's range"},
		Span: checker.Span{To: 90 * time.Second, OpenEnded: true},
		Tasks: []checker.Task{{
			Name: "loop", Bound: 7000*us + 1, Deadline: 9000 * us, WCET: 1000 * us,
			Execution: &checker.Execution{Mean: 300 * us, Max: 1200 * us},
		}},
		Flows:       []checker.Flow{{Name: "video", Sent: 1, Max: 3 * us, Bound: 3*us + 1, Deadline: 2 * us}},
		Unconfirmed: []checker.Suspect{{Name: "r1", Cycles: 5, Evidence: "lied", Witnesses: []string{"a1"}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(out.String()), " ")
	for claim, want := range map[string]string{
		"a task's bound is rounded up":                    "7.001 9.000",
		"a flow's bound is rounded up, beside a deadline": "0.004 0.002 exceeded",
		"measured steps stand beside wcet":                "loop 0.300 1.200 1.000 exceeded",
		"unconfirmed evidence names its witness":          "r1 5 a1 lied",
		"checks that were not made are named":             "Not checked: loop: the input's range",
		"an open-ended run states its span":               "covers from 0s to 1m30s after its start",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%s: no %q in\n%s", claim, want, &out)
		}
	}
}
