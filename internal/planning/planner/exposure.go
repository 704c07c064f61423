package planner

import (
	"cmp"
	"slices"
)

// An exposure holds the switches, as position and plane, on which the earlier sensors of a task depend.
//
// A frame has one copy until it leaves its first stop. So if a sensor is on too few planes, a faulty
// switch on its first leg can cut it off, and one on the first legs of several cuts off them all.
type exposure map[[2]int]bool

// isExposed reports whether the tolerated faulty switches can strike every plane of the stream.
func (d *draft) isExposed(s *stream) bool { return len(d.planesOf(s)) <= d.topo.Tolerate.Switches }

// leastExposed returns those of a channel's equally fast vias whose first leg shares the fewest
// switches with the earlier ones, and then has the fewest switches.
func (d *draft) leastExposed(c sourceChannel, vias [][]int, earlier exposure) [][]int {
	type risk struct{ shared, switches int }
	source, risks := d.graph.PositionOf(c.source, c.plane), map[int]risk{}
	for _, via := range vias {
		if _, known := risks[via[0]]; known {
			continue
		}
		hops, _ := d.graph.Planes[c.plane].Tree(source, via[:1], nil)
		r := risk{switches: len(hops)}
		for _, hop := range hops {
			if earlier[[2]int{hop.To, c.plane}] {
				r.shared++
			}
		}
		risks[via[0]] = r
	}
	least := risks[slices.MinFunc(vias, func(a, b []int) int {
		x, y := risks[a[0]], risks[b[0]]
		return cmp.Or(x.shared-y.shared, x.switches-y.switches)
	})[0]]
	return slices.DeleteFunc(slices.Clone(vias), func(via []int) bool { return risks[via[0]] != least })
}

// expose adds the switches on the first leg of a routed channel.
func (d *draft) expose(c sourceChannel, to exposure) {
	to[[2]int{d.graph.PositionOf(c.source, c.plane), c.plane}] = true
	for _, hop := range c.channels[c.plane].route.Legs[0].On(c.plane) {
		to[[2]int{hop.To, c.plane}] = true
	}
}
