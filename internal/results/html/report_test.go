package html

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
)

func TestTheRunsPageStatesLimitsAndWhatTheVerdictCovers(t *testing.T) {
	const us = time.Microsecond
	var out strings.Builder
	err := Report(&out, &checker.Report{
		Verdict: checker.Pass, Unchecked: []string{"flows: deadlines and losses"},
		Span:  checker.Span{To: 90 * time.Second, OpenEnded: true},
		Flows: []checker.Flow{{Name: "video", Sent: 1, Max: 3 * us, Bound: 3*us + 1, Deadline: 2 * us}},
	})
	if err != nil {
		t.Fatal(err)
	}
	for claim, want := range map[string]string{
		"a bound is rounded up":               `"3001">0.004<`,
		"a flow's deadline is shown":          `"2000">0.002<`,
		"a late flow is marked":               "past its deadline",
		"checks that were not made are named": "flows: deadlines and losses",
		"an open-ended run states its span":   "from 0s to 1m30s",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%s: the page has no %q", claim, want)
		}
	}
}
