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
	cards          map[string]card // by vertexName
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
		cards:          map[string]card{},
		boxes:          map[string]rect{},
		wireObstacles:  newRectIndex(),
		labelObstacles: newRectIndex(),
		wires:          map[[2]string]wire{},
		routed:         map[[2]string]bool{},
	}
	if d.Flat = v.isFlat() || len(net.Switches) > maxStackedPositions; d.Flat {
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

// hasSwitch reports whether a position has a card on one of the planes that are drawn.
func (d *drawing) hasSwitch(position string, plane int) bool {
	return d.Flat || d.Topology.Network.SwitchAt(position).Planes.Has(plane)
}

// addCards makes the cards of one drawn plane.
func (d *drawing) addCards(plane int) {
	net := &d.Topology.Network
	nodes, labels := map[string][]string{}, map[string][]string{}
	for i, n := range d.Topology.Nodes {
		for _, at := range d.homesOf(&d.Topology.Nodes[i]) {
			if d.Flat || at.planes.Has(plane) {
				nodes[at.position] = append(nodes[at.position], n.Name)
				labels[at.position] = append(labels[at.position], plainFont.Fit(n.Name, maxNameWidth)+at.mark)
			}
		}
	}
	for _, position := range net.Switches {
		title := d.vertexName(topology.SwitchName(boldFont.Fit(position, maxNameWidth), plane))
		if d.Flat {
			title += planesMark(net, net.SwitchAt(position).Planes)
		}
		id := d.vertexName(topology.SwitchName(position, plane))
		d.cards[id] = newCard(title, nodes[position], labels[position], d.roles)
	}
}

// layOutCards returns a box for each position, which has room for its card on any plane.
func (d *drawing) layOutCards() []rect {
	net := &d.Topology.Network
	index, sizes := map[string]int{}, make([]point, len(net.Switches))
	for plane := range d.planes {
		d.addCards(plane)
		for i, position := range net.Switches {
			index[position] = i
			size := d.cards[d.vertexName(topology.SwitchName(position, plane))].size
			sizes[i] = pt(max(sizes[i].X, size.X), max(sizes[i].Y, size.Y))
		}
	}
	var links [][2]int
	meanLabelWidth := 0.0
	for _, l := range net.Links {
		links = append(links, [2]int{index[l.Between[0]], index[l.Between[1]]})
		meanLabelWidth += linkFont.Width(d.linkText(l)) / float64(len(net.Links))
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
			if id := d.vertexName(topology.SwitchName(position, plane)); d.hasSwitch(position, plane) {
				d.boxes[id] = canvas.Around(boxes[i].Centre(), d.cards[id].size).Move(down)
				d.addObstacle(d.boxes[id])
			}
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
	for _, position := range net.Switches {
		head := plainHeader
		if slices.Contains(d.Positions, position) {
			head = crossLinkHeader
		} else if slices.Contains(net.CrossLinks.Never, position) {
			head = noCrossLinkHeader
		}
		for plane := range d.planes {
			id := d.vertexName(topology.SwitchName(position, plane))
			if card := d.cards[id]; d.hasSwitch(position, plane) {
				card.draw(d.scene, d.boxes[id], head, d.roles,
					func(node string) canvas.Style { return highlights[[2]string{id, node}] })
			}
		}
	}
}

func (d *drawing) drawHeading() {
	lines := []string{"Each node has one cable to its switch on every plane."}
	if planes := d.Topology.Network.Planes; planes == 1 {
		lines = []string{"There is one plane."}
	} else if !d.Topology.PlanesAreAlike() {
		lines[0] = "The planes differ. A node with letters is only on those planes."
		if d.Flat {
			lines[0] = fmt.Sprintf("The %d planes differ, and are drawn as one. "+
				"A part with letters is there only on those planes.", planes)
		}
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
	add(len(d.Positions) > 0 && d.Plan != nil && !d.Flat && !d.routeOnly, lineEntry("cross-link", crossLinkStyles...))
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
