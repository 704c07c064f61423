package jobs

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
)

type groupState struct {
	loads        []int // by member: the percentage of its time that it spends on verification
	open         int   // how many of the group's tasks have no agreed result yet
	selfComputed int   // how many of those the group computes itself
	executing    bool  // whether the group's members currently act as executors
}

func newGroups(roles *servicespec.JobRoles) []groupState {
	groups := make([]groupState, roles.Groups)
	for i := range groups {
		groups[i].loads = make([]int, roles.GroupSize())
	}
	return groups
}

// medianLoad returns the median of the members' reported loads, which lies within the correct members' range.
func (g *groupState) medianLoad() int { return slices.Sorted(slices.Values(g.loads))[len(g.loads)/2] }

func (c *coordinator) leastLoadedGroup() (best int) {
	for i, g := range c.groups {
		if !g.executing && g.open < c.groups[best].open {
			best = i
		}
	}
	return best
}

// Every roleReviewCycles, one group becomes executors if tasks are waiting and the other
// groups' load would stay below lowLoadPercent. One returns to verifying above highLoadPercent.
const (
	roleReviewCycles = 8
	lowLoadPercent   = 70
	highLoadPercent  = 90
)

// reviewRoles switches at most one group's role (section 5.3). The coordinators always verify.
func (c *coordinator) reviewRoles() {
	if c.closedCycles%roleReviewCycles != 0 || !c.Roles.Offloads {
		return
	}
	verifying, total := 0, 0
	for _, g := range c.groups {
		if !g.executing {
			verifying++
			total += g.medianLoad()
		}
	}
	// The executing groups are always the last ones.
	switch {
	case verifying < len(c.groups) && total > highLoadPercent*verifying:
		c.switchRole(verifying, false)
	case verifying > 1 && c.unassignedCount > 0 && total < lowLoadPercent*(verifying-1):
		c.switchRole(verifying-1, true)
	}
}

func (c *coordinator) switchRole(group int, executing bool) {
	c.groups[group].executing = executing
	role := record.Verifying
	if executing {
		role = record.Computing
	}
	c.Record(record.RoleSwitched{Group: strings.Join(c.Roles.Group(group), ", "), Role: role})
}
