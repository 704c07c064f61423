package diagram

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/planner/topology"
)

// isFlat reports whether the planes are to be drawn as one.
func (v *View) isFlat() bool { return v.Flat || v.Plan == nil && v.Topology.PlanesAreAlike() }

// planesMark returns the letters that follow the name of a part which lacks planes, such as " (A)".
func planesMark(net *topology.Network, planes topology.PlaneSet) string {
	if layout.Count(planes) == net.Planes {
		return ""
	}
	return " (" + strings.Join(planes.Names(), "") + ")"
}

// home is a position to which a node is cabled on some planes.
type home struct {
	position string
	planes   topology.PlaneSet
	mark     string // to follow the node's name
}

func (v *View) homesOf(node *topology.Node) (homes []home) {
	net := &v.Topology.Network
	for plane := range net.Planes {
		position := net.PositionOf(node, plane)
		if i := slices.IndexFunc(homes, func(h home) bool { return h.position == position }); i >= 0 {
			homes[i].planes |= 1 << plane
		} else if position != "" {
			homes = append(homes, home{position: position, planes: 1 << plane})
		}
	}
	for i := range homes {
		homes[i].mark = planesMark(net, net.PlanesOfNode(node))
		if v.Flat {
			homes[i].mark = planesMark(net, homes[i].planes)
		}
	}
	return homes
}

// linksOn lists the links of a plane, or in a flat view those of all planes.
func (v *View) linksOn(plane int) []topology.Link {
	net := &v.Topology.Network
	return slices.DeleteFunc(slices.Clone(net.Links), func(l topology.Link) bool {
		return !v.Flat && !net.PlanesOfLink(&l).Has(plane)
	})
}

// linkText is a link's label, with its planes if the view is flat.
func (v *View) linkText(l topology.Link) string {
	net := &v.Topology.Network
	if !v.Flat {
		return linkLabel(net, l)
	}
	return strings.TrimSpace(linkLabel(net, l) + planesMark(net, net.PlanesOfLink(&l)))
}
