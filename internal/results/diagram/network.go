package diagram

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
	"github.com/xtplan/xtplan/planner/topology"
)

// maxStackedPositions is the largest number of positions at which each plane is drawn
// separately. Larger networks are drawn as one plane.
const maxStackedPositions = 40

// A drawing holds the state of a network diagram while it is being drawn.
type drawing struct {
	View
	scene          *canvas.Scene
	planes         int // the number of planes drawn
	roles          map[string][]role
	cards          []card
	boxes          map[string]rect // by vertexName
	wireObstacles  *rectIndex      // the areas that wires must avoid
	labelObstacles *rectIndex      // the areas that new labels must avoid
	wires          map[[2]string]wire
	routed         map[[2]string]bool // the wires on the route, which have an arrow
	omittedLabels  int                // the number of wire labels for which there was no room
	routeOnly      bool               // only the cross-links on the route are drawn
	frame          rect               // the bounding box of all planes
}

// Network draws the switches and their nodes, with the view's cross-links and route if it has them.
func Network(v View) *canvas.Scene {
	net := &v.Topology.Network
	d := drawing{
		View:           v,
		scene:          &canvas.Scene{Title: "The network of " + v.Topology.Name},
		planes:         net.Planes,
		roles:          rolesOf(v.Topology),
		boxes:          map[string]rect{},
		wireObstacles:  newRectIndex(),
		labelObstacles: newRectIndex(),
		wires:          map[[2]string]wire{},
		routed:         map[[2]string]bool{},
	}
	if d.Flat = v.Flat || v.Plan == nil || len(net.Switches) > maxStackedPositions; d.Flat {
		d.planes = 1
	}
	hops, delivered := v.hops()
	d.drawPlanes(d.layOutCards())
	d.drawCables(hops)
	d.drawRoute(hops)
	d.labelLinks()
	d.drawCards(delivered)
	d.drawHeading()
	d.drawLegend(len(hops) > 0)
	return d.scene
}

func (d *drawing) title(position string, plane int) string {
	return d.vertexName(topology.SwitchName(boldFont.Fit(position, maxNameWidth), plane))
}

func (d *drawing) layOutCards() []rect {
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
	meanLabelWidth := 0.0
	for _, l := range net.Links {
		links = append(links, [2]int{index[l.Between[0]], index[l.Between[1]]})
		meanLabelWidth += linkFont.Width(linkLabel(net, l)) / float64(len(net.Links))
	}
	return layOut(sizes, links, 2*meanLabelWidth)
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
		d.scene.Box(canvas.Style{Fill: offWhite, Stroke: lightGrey, Width: 1}, panel.Move(down), 8)
		if !d.Flat {
			font := canvas.Font{Size: 14, Bold: true, Colour: grey}
			d.addObstacle(d.scene.Label(font, panel.Min.Add(down).Add(pt(12, 18)), canvas.Left,
				"Plane "+topology.PlaneName(plane)))
		}
		for i, position := range d.Topology.Network.Switches {
			d.boxes[d.vertexName(topology.SwitchName(position, plane))] = boxes[i].Move(down)
			d.addObstacle(boxes[i].Move(down))
		}
	}
}

func (d *drawing) addObstacle(r rect) {
	d.wireObstacles.add(r)
	d.labelObstacles.add(r)
}

func (d *drawing) drawCards(delivered map[[2]string]bool) {
	net := &d.Topology.Network
	highlights := map[[2]string]canvas.Style{}
	for to := range delivered {
		highlights[[2]string{d.vertexName(to[0]), to[1]}] = destinationHighlight
	}
	if d.Route != nil {
		highlights[[2]string{d.vertexName(d.entrySwitch()), d.Route.Source}] = sourceHighlight
	}
	for i, position := range net.Switches {
		head := plainHeader
		if slices.Contains(d.Positions, position) {
			head = crossLinkHeader
		} else if slices.Contains(net.CrossLinks.Never, position) {
			head = noCrossLinkHeader
		}
		for plane := range d.planes {
			id := d.vertexName(topology.SwitchName(position, plane))
			d.cards[i].draw(d.scene, d.boxes[id], d.title(position, plane), head, d.roles,
				func(node string) canvas.Style { return highlights[[2]string{id, node}] })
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
	d.scene.Label(titleFont, at.Sub(pt(0, 22)), canvas.Left, d.Topology.Name)
	for i, line := range lines {
		d.scene.Label([]canvas.Font{secondaryFont, plainFont}[i], at.Add(pt(0, 18*float64(i))), canvas.Left, line)
	}
}

func (d *drawing) drawLegend(hasRoute bool) {
	entries := []legendEntry{boxEntry("switch", plainHeader)}
	add := func(shown bool, k legendEntry) {
		if shown {
			entries = append(entries, k)
		}
	}
	add(len(d.Positions) > 0, boxEntry("cross-link position", crossLinkHeader))
	add(len(d.Topology.Network.CrossLinks.Never) > 0, boxEntry("no cross-link allowed", noCrossLinkHeader))
	add(len(d.Topology.Network.Links) > 0, lineEntry(defaultLinkLabel(&d.Topology.Network), linkStyle))
	add(len(d.Positions) > 0 && !d.Flat && !d.routeOnly, lineEntry("cross-link", crossLinkStyles...))
	add(d.routeOnly, lineEntry("cross-link; only the route's are drawn", crossLinkStyles...))
	add(hasRoute, legendEntry{"route, with its hops numbered", func(s *canvas.Scene, in rect) {
		drawArrow(s, wire{pt(in.Min.X, in.Centre().Y), pt(in.Max.X, in.Centre().Y)})
	}})
	add(d.Route != nil, boxEntry("sends", sourceHighlight))
	add(d.Route != nil, boxEntry("receives", destinationHighlight))
	var used [roleCount]bool
	for _, roles := range d.roles {
		for _, r := range roles {
			used[r] = true
		}
	}
	for r := range roleCount {
		add(used[r], legendEntry{roleNames[r], func(s *canvas.Scene, in rect) {
			r.draw(s, pt(in.Max.X-5, in.Centre().Y), grey)
		}})
	}
	noSymbol := func(*canvas.Scene, rect) {}
	add(d.omittedLabels > 0, legendEntry{
		fmt.Sprint("labels of links left out for lack of room: ", d.omittedLabels), noSymbol,
	})
	drawLegend(d.scene, pt(d.frame.Min.X, d.frame.Max.Y+20), max(d.frame.Size().X, 480), entries...)
}
