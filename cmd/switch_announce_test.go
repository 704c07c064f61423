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

func TestOnlyASwitchThatStampsWarnsOfItsClock(t *testing.T) {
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
