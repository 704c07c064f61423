package cmd

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestASwitchThatStampsWarnsOfItsClock(t *testing.T) {
	const offset = 37 * time.Second
	for name, c := range map[string]struct {
		stamps bool
		clock  tai.State
		err    error
		want   string
	}{
		"no stamps":      {false, tai.State{}, nil, "^$"},
		"a good clock":   {true, tai.State{Offset: offset, Synchronised: true}, nil, "^$"},
		"unsynchronised": {true, tai.State{Offset: offset}, nil, "^fwd@A stamps .*not synchronised.*$"},
		"no offset":      {true, tai.State{Synchronised: true}, nil, "^.*TAI offset is unset.*$"},
		"neither":        {true, tai.State{}, nil, "not synchronised.*\n.*TAI offset is unset"},
		"unreadable":     {true, tai.State{}, os.ErrPermission, `^.*cannot be read \(permission denied\).*$`},
	} {
		sw := plan.Switch{Name: "fwd@A", Rules: []plan.Rule{{}, {Stamp: c.stamps}}}
		if got := strings.Join(clockWarnings(sw, c.clock, c.err), "\n"); !regexp.MustCompile(c.want).MatchString(got) {
			t.Errorf("%s: the warnings are %q, want %q", name, got, c.want)
		}
	}
}

func TestASwitchThatOnlyLimitsAgesWarnsOfItsClock(t *testing.T) {
	sw := plan.Switch{Name: "mid@B", Rules: []plan.Rule{{MaxAge: time.Millisecond}}}
	got := clockWarnings(sw, tai.State{Offset: 37 * time.Second}, nil)
	if len(got) != 1 || !strings.HasPrefix(got[0], "mid@B judges the age of frames with a clock that is not") {
		t.Errorf("the warnings are %q, want one about the clock", got)
	}
}
