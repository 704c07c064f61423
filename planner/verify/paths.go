package verify

import (
	"slices"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// checkPaths holds every copy of a flow to the paths that the topology fixes.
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
			if r := c.strays(path, f.To[i]); r != nil {
				v.fail(Delivery, "%s must go %s to reach %s, but leaves that path at %s",
					c, arrows(path), f.To[i], r.at.name)
			}
		}
	}
}

// strays walks back from a destination, and gives the first rule that is not
// where the path says, or nil.
func (c *route) strays(path []string, destination string) *rule {
	var front []*rule
	for _, r := range c.rules {
		if slices.ContainsFunc(r.delivers, func(out *cable) bool { return out.peer == destination }) {
			front = append(front, r)
		}
	}
	for i := len(path) - 1; len(front) > 0; i-- {
		for _, r := range front {
			if r.at.position != path[i] || (r == c.entry) != (i == 0) {
				return r
			}
		}
		front = slices.DeleteFunc(slices.Clone(c.rules), func(r *rule) bool {
			return !slices.ContainsFunc(r.next, func(h hop) bool { return slices.Contains(front, h.to) })
		})
	}
	return nil
}
