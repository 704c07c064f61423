package html

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
)

func TestJobsSectionReportsFailedResultsAndDroppedTasks(t *testing.T) {
	text := jobsSection([]checker.Job{{Name: "a", Failed: 20, Dropped: 7}, {Name: "b"}}).Text
	for _, want := range []string{"In a, results marked Failed, with no records: 20.", "too long: 7."} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in %q", want, text)
		}
	}
	if strings.Contains(text, "In b") {
		t.Errorf("job b lost no task, but is named in %q", text)
	}
}

func TestJobTimesArePerResult(t *testing.T) {
	spent := map[string]time.Duration{record.Computing: 80 * time.Millisecond, record.Verifying: 6 * time.Millisecond}
	results := jobsSection([]checker.Job{{Name: "a", Delivered: 4, Spent: spent}, {Name: "b", Spent: spent}}).Tables[0]
	got, rows := map[string][2]string{}, results.Rows()
	for i, c := range results.Columns() {
		got[c.Name] = [2]string{rows[0][i].Text, rows[1][i].Text}
	}
	for name, want := range map[string][2]string{
		"Computing per result": {"20.000", ""},
		"Verifying per result": {"1.500", ""},
	} {
		if got[name] != want {
			t.Errorf("%s: got %q, want %q", name, got[name], want)
		}
	}
}
