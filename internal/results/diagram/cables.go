package diagram

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
	"github.com/xtplan/xtplan/planner/topology"
)

var (
	linkFont        = canvas.Font{Size: 11, Colour: grey}
	linkStyle       = canvas.Style{Stroke: silver, Width: 1.5}
	crossLinkStyles = []canvas.Style{{Stroke: amber, Width: 10}, {Stroke: paleAmber, Width: 7.5}}
)

func (d *drawing) linkEnds(l topology.Link, plane int) (from, to string) {
	return d.vertexName(topology.SwitchName(l.Between[0], plane)),
		d.vertexName(topology.SwitchName(l.Between[1], plane))
}

func (d *drawing) drawCables(hops []hop) {
	var links []wire
	addWire := func(from, to string, w wire) {
		d.wires[[2]string{from, to}], d.wires[[2]string{to, from}] = w, w.reversed()
	}
	for plane := range d.planes {
		for _, l := range d.linksOn(plane) {
			from, to := d.linkEnds(l, plane)
			links = append(links, routeWire(d.wireObstacles, d.boxes[from], d.boxes[to], clearance, 0, 0))
			addWire(from, to, links[len(links)-1])
		}
	}
	if !d.Flat && d.Plan != nil {
		occupied := wireCells{}
		for _, w := range links {
			occupied.add(w)
		}
		for _, cable := range d.crossLinks(hops) {
			w := d.routeCrossLink(d.boxes[cable[0]], d.boxes[cable[1]], occupied)
			occupied.add(w)
			addWire(cable[0], cable[1], w)
			for _, style := range crossLinkStyles {
				d.scene.Line(style, w...)
			}
		}
	}
	for _, w := range links {
		d.scene.Line(linkStyle, w...)
	}
}

func (d *drawing) drawRoute(all []hop) {
	var hops []hop
	for _, h := range all {
		if from, to := d.vertexName(h.from), d.vertexName(h.to); d.wires[[2]string{from, to}] != nil {
			hops = addHop(hops, from, to, h.steps...)
		}
	}
	wires := make([]wire, len(hops))
	for i, h := range hops {
		wires[i] = d.wires[[2]string{h.from, h.to}]
		d.routed[[2]string{h.from, h.to}] = true
		if slices.ContainsFunc(hops, func(back hop) bool { return back.from == h.to && back.to == h.from }) {
			wires[i] = wires[i].shifted(7)
		}
		d.labelObstacles.add(drawArrow(d.scene, wires[i]))
	}
	for i, h := range hops {
		font := canvas.Font{Size: 11, Bold: true, Colour: blue}
		d.labelWire(wires[i], h.label(), font, canvas.Style{Fill: white, Stroke: blue, Width: 1.2}, false)
	}
}

// drawArrow draws an arrow along w, and returns the bounding box of its head.
func drawArrow(s *canvas.Scene, w wire) rect {
	shaft := w.prefix(w.length() - 10)
	side := w.end().Sub(shaft.end()).Unit().RotateRight().Mul(5.5)
	head := []point{w.end(), shaft.end().Add(side), shaft.end().Sub(side)}
	s.Line(canvas.Style{Stroke: blue, Width: 3}, w.prefix(w.length()-8)...)
	s.Line(canvas.Style{Fill: blue}, head...)
	return canvas.Bounds(head).Grow(-2)
}

func (d *drawing) labelLinks() {
	for plane := range d.planes {
		for _, l := range d.linksOn(plane) {
			from, to := d.linkEnds(l, plane)
			if text := d.linkText(l); text != "" {
				routed := d.routed[[2]string{from, to}] || d.routed[[2]string{to, from}]
				d.labelWire(d.wires[[2]string{from, to}], text, linkFont, canvas.Style{Fill: offWhite}, routed)
			}
		}
	}
}

// labelWire writes text on a wire, or else beside it, at the free spot nearest to the
// wire's middle. If there is no free spot, it counts the label as omitted.
func (d *drawing) labelWire(w wire, text string, font canvas.Font, style canvas.Style, onlyBeside bool) {
	size := pt(max(16, font.Width(text)+7), 16)
	normal := w.end().Sub(w[0]).Unit().RotateRight()
	besideOffset := (math.Abs(normal.X)*size.X+math.Abs(normal.Y)*size.Y)/2 + 2
	offsets := []float64{0, -besideOffset, besideOffset, -besideOffset - 9, besideOffset + 9}
	if onlyBeside {
		offsets = offsets[1:]
	}
	for _, offset := range offsets {
		for _, fraction := range []float64{0.46, 0.36, 0.56, 0.26, 0.66, 0.16, 0.76, 0.86} {
			box := canvas.Around(w.prefix(fraction*w.length()).end().Add(normal.Mul(offset)), size)
			if d.labelObstacles.isFree(box.Grow(1.5)) {
				d.labelObstacles.add(box)
				d.scene.Box(style, box, 8)
				d.scene.Label(font, box.Centre(), canvas.Centre, text)
				return
			}
		}
	}
	d.omittedLabels++
}
