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

func (d *drawing) ends(l topology.Link, plane int) (from, to string) {
	return d.id(topology.SwitchName(l.Between[0], plane)), d.id(topology.SwitchName(l.Between[1], plane))
}

func (d *drawing) drawCables(hops []hop) {
	var links []wire
	keep := func(from, to string, w wire) {
		d.wires[[2]string{from, to}], d.wires[[2]string{to, from}] = w, w.reversed()
	}
	for plane := range d.planes {
		for _, l := range d.Topology.Network.Links {
			from, to := d.ends(l, plane)
			links = append(links, lay(d.solid, d.boxes[from], d.boxes[to], clearance, 0, 0))
			keep(from, to, links[len(links)-1])
		}
	}
	if !d.Flat {
		busy := tracks{}
		for _, w := range links {
			busy.add(w)
		}
		for _, cable := range d.crossLinks(hops) {
			w := d.layCrossLink(d.boxes[cable[0]], d.boxes[cable[1]], busy)
			busy.add(w)
			keep(cable[0], cable[1], w)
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
		if from, to := d.id(h.from), d.id(h.to); d.wires[[2]string{from, to}] != nil {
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
		d.written.add(arrow(d.scene, wires[i]))
	}
	for i, h := range hops {
		d.label(wires[i], h.label(), canvas.Font{
			Size: 11, Bold: true, Colour: blue,
		}, canvas.Style{Fill: white, Stroke: blue, Width: 1.2}, false)
	}
}

// arrow gives the room that its head takes.
func arrow(s *canvas.Scene, w wire) rect {
	shaft := w.upTo(w.length() - 10)
	side := w.end().Sub(shaft.end()).Unit().Right().Mul(5.5)
	head := []point{w.end(), shaft.end().Add(side), shaft.end().Sub(side)}
	s.Line(canvas.Style{Stroke: blue, Width: 3}, w.upTo(w.length()-8)...)
	s.Line(canvas.Style{Fill: blue}, head...)
	return canvas.Bounds(head).Grow(-2)
}

func (d *drawing) labelLinks() {
	net := &d.Topology.Network
	for plane := range d.planes {
		for _, l := range net.Links {
			from, to := d.ends(l, plane)
			if text := linkLabel(net, l); text != "" {
				routed := d.routed[[2]string{from, to}] || d.routed[[2]string{to, from}]
				d.label(d.wires[[2]string{from, to}], text, linkFont, canvas.Style{Fill: paper}, routed)
			}
		}
	}
}

// label writes on a wire, or else beside it, as near its middle as there is room.
func (d *drawing) label(w wire, text string, font canvas.Font, style canvas.Style, onlyBeside bool) {
	size := pt(max(16, font.Width(text)+7), 16)
	across := w.end().Sub(w[0]).Unit().Right()
	touching := (math.Abs(across.X)*size.X+math.Abs(across.Y)*size.Y)/2 + 2
	asides := []float64{0, -touching, touching, -touching - 9, touching + 9}
	if onlyBeside {
		asides = asides[1:]
	}
	for _, aside := range asides {
		for _, part := range []float64{0.46, 0.36, 0.56, 0.26, 0.66, 0.16, 0.76, 0.86} {
			box := canvas.Around(w.upTo(part*w.length()).end().Add(across.Mul(aside)), size)
			if d.written.free(box.Grow(1.5)) {
				d.written.add(box)
				d.scene.Box(style, box, 8)
				d.scene.Write(font, box.Centre(), canvas.Centre, text)
				return
			}
		}
	}
	d.unwritten++
}
