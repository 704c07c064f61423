package page

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/check"
)

func TestJobsTellOfFailedResultsAndDroppedTasks(t *testing.T) {
	text := jobs([]check.Job{{Name: "a", Failed: 20, Dropped: 7}, {Name: "b"}}).Text
	if !strings.Contains(text, "In a, results marked Failed, with no records: 20.") || !strings.Contains(text, "too long: 7.") || strings.Contains(text, "In b") {
		t.Error(text)
	}
}
