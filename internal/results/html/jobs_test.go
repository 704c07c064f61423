package html

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
)

func TestJobsTellOfFailedResultsAndDroppedTasks(t *testing.T) {
	text := jobs([]checker.Job{{Name: "a", Failed: 20, Dropped: 7}, {Name: "b"}}).Text
	if !strings.Contains(text, "In a, results marked Failed, with no records: 20.") ||
		!strings.Contains(text, "too long: 7.") || strings.Contains(text, "In b") {
		t.Error(text)
	}
}

func TestAJobsTimesAreForEachResult(t *testing.T) {
	spent := map[string]time.Duration{record.Computing: 80 * time.Millisecond, record.Verifying: 6 * time.Millisecond}
	results := jobs([]checker.Job{{Name: "a", Delivered: 4, Spent: spent}, {Name: "b", Spent: spent}}).Tables[0]
	got, rows := map[string][2]string{}, results.Rows()
	for i, c := range results.Columns() {
		got[c.Name] = [2]string{rows[0][i].Text, rows[1][i].Text}
	}
	if got["Computing per result"] != [2]string{"20.000", ""} || got["Verifying per result"] != [2]string{"1.500", ""} {
		t.Error(got)
	}
}
