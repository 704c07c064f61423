package verify

import (
	"slices"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// checkPaths checks that every copy of a flow follows the paths that the topology fixes.
func (v *verifier) checkPaths() {
	flows := map[string]topology.Flow{}
	for _, f := range v.plan.Topology.Flows {
		flows[f.Name] = f
	}
	for _, c := range v.routes {
		if c.Kind != plan.Flow {
			continue
		}
		f := flows[c.Flow]
		for i, path := range f.Paths {
			if len(path) == 0 {
				continue
			}
			if r := c.firstRuleOffPath(path, f.To[i]); r != nil {
				v.fail(Delivery, "%s must go %s to reach %s, but leaves that path at %s",
					c, joinPath(path), f.To[i], r.at.name)
			}
		}
	}
}

// firstRuleOffPath walks back from a destination, and returns the first rule that is
// not at the position that the path gives, or nil.
func (c *route) firstRuleOffPath(path []string, destination string) *rule {
	var frontier []*rule
	for _, r := range c.rules {
		if slices.ContainsFunc(r.delivers, func(out *cable) bool { return out.peer == destination }) {
			frontier = append(frontier, r)
		}
	}
	for i := len(path) - 1; len(frontier) > 0; i-- {
		for _, r := range frontier {
			if r.at.position != path[i] || (r == c.entry) != (i == 0) {
				return r
			}
		}
		frontier = slices.DeleteFunc(slices.Clone(c.rules), func(r *rule) bool {
			return !slices.ContainsFunc(r.next, func(h hop) bool { return slices.Contains(frontier, h.to) })
		})
	}
	return nil
}
