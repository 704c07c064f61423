package jobs

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
)

type groupState struct {
	loads     []int // by member: percent of its time that goes in checking
	open      int   // tasks that it has yet to settle
	shared    int   // those of them that it computes
	executing bool
}

func newGroups(crew *servicespec.Crew) []groupState {
	groups := make([]groupState, crew.Groups)
	for i := range groups {
		groups[i].loads = make([]int, crew.Size())
	}
	return groups
}

// load is the middle one of what the members say, and so within the correct ones' range.
func (g *groupState) load() int { return slices.Sorted(slices.Values(g.loads))[len(g.loads)/2] }

func (c *coordinator) leastLoadedGroup() (best int) {
	for i, g := range c.groups {
		if !g.executing && g.open < c.groups[best].open {
			best = i
		}
	}
	return best
}

// Every reviewEvery cycles, a group turns to executing if tasks wait and the other
// groups would stay under idleBelow percent; one turns back above busyAbove.
const (
	reviewEvery = 8
	idleBelow   = 70
	busyAbove   = 90
)

// review switches one group's role (section 5.3). The coordinators always verify.
func (c *coordinator) review() {
	if c.closed%reviewEvery != 0 || !c.Crew.Offloads {
		return
	}
	verifying, total := 0, 0
	for _, g := range c.groups {
		if !g.executing {
			verifying, total = verifying+1, total+g.load()
		}
	}
	// Those that execute are always the last.
	switch {
	case verifying < len(c.groups) && total > busyAbove*verifying:
		c.switchRole(verifying, false)
	case verifying > 1 && c.waiting > 0 && total < idleBelow*(verifying-1):
		c.switchRole(verifying-1, true)
	}
}

func (c *coordinator) switchRole(group int, executing bool) {
	c.groups[group].executing = executing
	role := record.Verifying
	if executing {
		role = record.Computing
	}
	c.Tell(record.RoleSwitched{Group: strings.Join(c.Crew.Group(group), ", "), Role: role})
}
