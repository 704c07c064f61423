package cmd

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestSwitchStatusListsEachGateWithItsRefusals(t *testing.T) {
	gate := plan.Gate{Period: 25 * time.Millisecond, From: -time.Millisecond, To: 2 * time.Millisecond, Frames: 3}
	var text strings.Builder
	printSwitchStatus(&text, dataplane.Status{Rules: []dataplane.RuleCount{
		{In: 1, VL: 7, Gate: gate, OutsideWindow: 4, OverCount: 5}, {In: 2, VL: 8},
	}})
	if want := "over count\n1\t7\t-1ms\t2ms\t25ms\t3\t4\t5\n"; !strings.HasSuffix(text.String(), want) {
		t.Errorf("the status is\n%s\nwant it to end in %q", &text, want)
	}
}
