package tolerance

import (
	"maps"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// cut is a set of faulty switches, and the nodes that it cuts off.
type cut struct {
	switches []string // nil if the sets were too many to try, so that lost is only an upper bound
	lost     []*exposedNode
	blocked  *big.Int // a bit for each path
}

// maxSearchSteps bounds the search for one worst cut to some tenths of a second.
const maxSearchSteps = 50e6

// unreached lists the replicas to which all of a node's paths are blocked, in no order.
func (n *exposedNode) unreached(blocked *big.Int) (replicas []string) {
	for replica, paths := range n.paths {
		if !slices.ContainsFunc(paths, func(path int) bool { return blocked.Bit(path) == 0 }) {
			replicas = append(replicas, replica)
		}
	}
	return replicas
}

// cutBy returns the cut that loses the nodes which are cut off from over spare replicas.
func (r *role) cutBy(switches []string, blocked *big.Int, spare int) cut {
	c := cut{switches: switches, blocked: blocked}
	for i := range r.exposed {
		if node := &r.exposed[i]; r.tooManyPaths || len(node.unreached(blocked)) > spare {
			c.lost = append(c.lost, node)
		}
	}
	return c
}

// fatalSwitches lists the switches that alone cut off too many nodes.
func (r *role) fatalSwitches() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(r.passing)), func(name string) bool {
		return r.left(r.cutBy(nil, r.passing[name], r.spareReplicas)) >= 0
	})
}

// undominatedSwitches leaves out each switch whose paths all pass one other switch too. That other
// cuts off at least as much in its place. Of equal ones, it keeps the nearest to an exposed node.
func (r *role) undominatedSwitches() (kept []string) {
	var all []string
	seen := map[string]bool{}
	for _, path := range r.paths {
		path = slices.Clone(path[:len(path)-1])
		if r.noun == "actuator" {
			slices.Reverse(path)
		}
		for _, cable := range path {
			if !seen[cable.To] {
				seen[cable.To] = true
				all = append(all, cable.To)
			}
		}
	}
	var rest big.Int
	covers := func(a, b string) bool { return rest.AndNot(r.passing[b], r.passing[a]).Sign() == 0 }
	for _, name := range all {
		if !slices.ContainsFunc(kept, func(other string) bool { return covers(other, name) }) {
			kept = append(slices.DeleteFunc(kept, func(other string) bool { return covers(name, other) }), name)
		}
	}
	return kept
}

// worstCut returns a set of that many switches that cuts off the most nodes.
func (r *role) worstCut(size, spare int) (worst cut) {
	if r.candidates == nil {
		r.candidates = r.undominatedSwitches()
	}
	size = min(size, len(r.candidates))
	sets := combin.GeneralizedBinomial(float64(len(r.candidates)), float64(size))
	if r.tooManyPaths || sets*float64(len(r.paths)) > maxSearchSteps {
		return r.cutBy(nil, new(big.Int), -1)
	}
	var extend func(switches []string, blocked *big.Int, from int)
	extend = func(switches []string, blocked *big.Int, from int) {
		if len(switches) == size {
			if c := r.cutBy(slices.Clone(switches), blocked, spare); len(c.lost) > len(worst.lost) {
				worst = c
			}
			return
		}
		for i := from; i < len(r.candidates) && len(worst.lost) < len(r.exposed); i++ {
			name := r.candidates[i]
			extend(append(switches, name), new(big.Int).Or(blocked, r.passing[name]), i+1)
		}
	}
	extend([]string{}, new(big.Int), 0)
	return worst
}
