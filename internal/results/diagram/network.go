package diagram

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
	"github.com/xtplan/xtplan/planner/topology"
)

// maxStacked is the most positions at which the planes are drawn one below another.
const maxStacked = 40

// A drawing is the picture of a network in the making.
type drawing struct {
	View
	scene     *canvas.Scene
	planes    int // that are drawn
	roles     map[string][]role
	cards     []card
	boxes     map[string]rect // by the name that id gives
	solid     *grid           // what wires go around
	written   *grid           // what labels keep off
	wires     map[[2]string]wire
	routed    map[[2]string]bool // the wires that have an arrow
	unwritten int                // labels of wires that found no room
	routeOnly bool               // the cross-links that the route does not take are left out
	frame     rect               // of all planes
}

// Network draws the switches with their nodes, and what else the view has.
func Network(v View) *canvas.Scene {
	net := &v.Topology.Network
	d := drawing{View: v, scene: &canvas.Scene{Title: "The network of " + v.Topology.Name}, planes: net.Planes,
		roles: rolesOf(v.Topology), boxes: map[string]rect{}, solid: newGrid(), written: newGrid(),
		wires: map[[2]string]wire{}, routed: map[[2]string]bool{}}
	if d.Flat = v.Flat || v.Plan == nil || len(net.Switches) > maxStacked; d.Flat {
		d.planes = 1
	}
	hops, delivered := v.hops()
	d.drawPlanes(d.arrange())
	d.drawCables(hops)
	d.drawRoute(hops)
	d.labelLinks()
	d.drawCards(delivered)
	d.drawHeading()
	d.drawLegend(len(hops) > 0)
	return d.scene
}

func (d *drawing) title(position string, plane int) string {
	return d.id(topology.SwitchName(strongFont.Fit(position, nameWidth), plane))
}

func (d *drawing) arrange() []rect {
	net := &d.Topology.Network
	index, nodes := map[string]int{}, map[string][]string{}
	for _, n := range d.Topology.Nodes {
		nodes[n.Position] = append(nodes[n.Position], n.Name)
	}
	var sizes []point
	for i, position := range net.Switches {
		d.cards = append(d.cards, newCard(d.title(position, 0), nodes[position], d.roles))
		index[position] = i
		sizes = append(sizes, d.cards[i].size)
	}
	var links [][2]int
	room := 0.0 // for the average link's label
	for _, l := range net.Links {
		links = append(links, [2]int{index[l.Between[0]], index[l.Between[1]]})
		room += linkFont.Width(linkLabel(net, l)) / float64(len(net.Links))
	}
	return arrange(sizes, links, 2*room)
}

func (d *drawing) drawPlanes(boxes []rect) {
	var panel rect
	for _, box := range boxes {
		panel = panel.Union(box)
	}
	panel = panel.Grow(24)
	if !d.Flat {
		panel.Min.Y -= 24
	}
	d.frame = panel
	for plane := range d.planes {
		down := pt(0, float64(plane)*(panel.Size().Y+14))
		d.frame = d.frame.Union(panel.Move(down))
		d.scene.Box(canvas.Style{Fill: paper, Stroke: mist, Width: 1}, panel.Move(down), 8)
		if !d.Flat {
			font := canvas.Font{Size: 14, Bold: true, Colour: grey}
			d.occupy(d.scene.Write(font, panel.Min.Add(down).Add(pt(12, 18)), canvas.Left,
				"Plane "+topology.PlaneName(plane)))
		}
		for i, position := range d.Topology.Network.Switches {
			d.boxes[d.id(topology.SwitchName(position, plane))] = boxes[i].Move(down)
			d.occupy(boxes[i].Move(down))
		}
	}
}

func (d *drawing) occupy(r rect) {
	d.solid.add(r)
	d.written.add(r)
}

func (d *drawing) drawCards(delivered map[[2]string]bool) {
	net := &d.Topology.Network
	chips := map[[2]string]canvas.Style{}
	for to := range delivered {
		chips[[2]string{d.id(to[0]), to[1]}] = reachedChip
	}
	if d.Route != nil {
		chips[[2]string{d.id(d.entry()), d.Route.Source}] = sourceChip
	}
	for i, position := range net.Switches {
		head := plainHead
		if slices.Contains(d.Positions, position) {
			head = joinedHead
		} else if slices.Contains(net.CrossLinks.Never, position) {
			head = barredHead
		}
		for plane := range d.planes {
			id := d.id(topology.SwitchName(position, plane))
			d.cards[i].draw(d.scene, d.boxes[id], d.title(position, plane), head, d.roles,
				func(node string) canvas.Style { return chips[[2]string{id, node}] })
		}
	}
}

func (d *drawing) drawHeading() {
	lines := []string{"Each node has one cable to its switch on every plane."}
	if planes := d.Topology.Network.Planes; planes == 1 {
		lines = []string{"There is one plane."}
	} else if d.Flat {
		lines[0] = fmt.Sprintf("The %d planes are alike, and drawn as one. %s", planes, lines[0])
	}
	if d.Route != nil {
		lines = append(lines, d.caption())
	}
	at := d.frame.Min.Sub(pt(0, 18*float64(len(lines))-2))
	d.scene.Write(titleFont, at.Sub(pt(0, 22)), canvas.Left, d.Topology.Name)
	for i, line := range lines {
		d.scene.Write([]canvas.Font{quietFont, plainFont}[i], at.Add(pt(0, 18*float64(i))), canvas.Left, line)
	}
}

func (d *drawing) drawLegend(hops bool) {
	keys := []key{swatch("switch", plainHead)}
	add := func(shown bool, k key) {
		if shown {
			keys = append(keys, k)
		}
	}
	add(len(d.Positions) > 0, swatch("cross-link position", joinedHead))
	add(len(d.Topology.Network.CrossLinks.Never) > 0, swatch("no cross-link allowed", barredHead))
	add(len(d.Topology.Network.Links) > 0, stroke(defaultLink(&d.Topology.Network), linkStyle))
	add(len(d.Positions) > 0 && !d.Flat && !d.routeOnly, stroke("cross-link", crossLinkStyles...))
	add(d.routeOnly, stroke("cross-link; only the route's are drawn", crossLinkStyles...))
	add(hops, key{"route, with its hops numbered", func(s *canvas.Scene, in rect) {
		arrow(s, wire{pt(in.Min.X, in.Centre().Y), pt(in.Max.X, in.Centre().Y)})
	}})
	add(d.Route != nil, swatch("sends", sourceChip))
	add(d.Route != nil, swatch("receives", reachedChip))
	var used [roleCount]bool
	for _, roles := range d.roles {
		for _, r := range roles {
			used[r] = true
		}
	}
	for r := range roleCount {
		add(used[r], key{roleNames[r], func(s *canvas.Scene, in rect) {
			r.draw(s, pt(in.Max.X-5, in.Centre().Y), grey)
		}})
	}
	add(d.unwritten > 0, key{fmt.Sprint("labels of links left out for lack of room: ", d.unwritten), func(
		*canvas.Scene, rect,
	) {
	}})
	legend(d.scene, pt(d.frame.Min.X, d.frame.Max.Y+20), max(d.frame.Size().X, 480), keys...)
}
