package picture

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/scene"
	"github.com/xtplan/xtplan/planner/topology"
)

var (
	linkStyle       = scene.Style{Stroke: silver, Width: 1.5}
	crossLinkStyles = []scene.Style{{Stroke: amber, Width: 10}, {Stroke: paleAmber, Width: 7.5}}
)

func (d *drawing) ends(l topology.Link, plane int) (from, to string) {
	return d.id(topology.SwitchName(l.Between[0], plane)), d.id(topology.SwitchName(l.Between[1], plane))
}

func (d *drawing) drawCables() {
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
		for _, cable := range CrossLinks(d.Plan) {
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

// layCrossLink takes the course that least runs along other wires.
func (d *drawing) layCrossLink(from, to rect, busy tracks) (best wire) {
	least := math.Inf(1)
	for _, margin := range []float64{14, 24, 38} {
		for lean := range 9 {
			leanFrom, leanTo := float64(lean/3-1), float64(lean%3-1)
			w := lay(d.solid, from, to, margin, leanFrom, leanTo)
			if cost := w.length() + 5*busy.shared(w) + 15*(leanFrom*leanFrom+leanTo*leanTo); cost < least {
				best, least = w, cost
			}
		}
	}
	return best
}

// tracks marks the squares that wires run through or next to.
type tracks map[[2]int]bool

const trackSquare = 8

func squares(w wire, visit func(x, y int)) {
	for i, b := range w[1:] {
		step := b.Sub(w[i])
		for along := 0.0; along < step.Len(); along += trackSquare {
			p := w[i].Add(step.Unit().Mul(along)).Mul(1.0 / trackSquare)
			visit(int(math.Floor(p.X)), int(math.Floor(p.Y)))
		}
	}
}

func (t tracks) add(w wire) {
	squares(w, func(x, y int) {
		for i := range 9 {
			t[[2]int{x + i/3 - 1, y + i%3 - 1}] = true
		}
	})
}

func (t tracks) shared(w wire) (length float64) {
	squares(w, func(x, y int) {
		if t[[2]int{x, y}] {
			length += trackSquare
		}
	})
	return length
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
		if slices.ContainsFunc(hops, func(back hop) bool { return back.from == h.to && back.to == h.from }) {
			wires[i] = wires[i].shifted(7)
		}
		d.written.add(arrow(d.scene, wires[i]))
	}
	for i, h := range hops {
		d.label(wires[i], h.label(), scene.Font{Size: 11, Bold: true, Colour: blue}, scene.Style{Fill: white, Stroke: blue, Width: 1.2})
	}
}

// arrow gives the room that its head takes.
func arrow(s *scene.Scene, w wire) rect {
	shaft := w.upTo(w.length() - 10)
	side := w.end().Sub(shaft.end()).Unit().Right().Mul(5.5)
	head := []point{w.end(), shaft.end().Add(side), shaft.end().Sub(side)}
	s.Line(scene.Style{Stroke: blue, Width: 3}, w.upTo(w.length()-8)...)
	s.Line(scene.Style{Fill: blue}, head...)
	return scene.Bounds(head).Grow(-2)
}

func (d *drawing) labelLinks() {
	net := &d.Topology.Network
	for plane := range d.planes {
		for _, l := range net.Links {
			if from, to := d.ends(l, plane); linkLabel(net, l) != "" {
				d.label(d.wires[[2]string{from, to}], linkLabel(net, l), scene.Font{Size: 11, Colour: grey}, scene.Style{Fill: paper})
			}
		}
	}
}

// label writes on a wire, or else beside it, as near its middle as there is
// room. Where there is none it writes nothing.
func (d *drawing) label(w wire, text string, font scene.Font, style scene.Style) {
	size := pt(max(16, font.Width(text)+7), 16)
	asides := []float64{0, 11, -11, size.X/2 + 4, -size.X/2 - 4}
	if style.Stroke == 0 { // a link's figures, which must not hide the route
		asides = []float64{-size.X/2 - 2, size.X/2 + 2, 0}
	}
	for _, aside := range asides {
		beside := w.shifted(aside)
		for _, part := range []float64{0.44, 0.34, 0.54, 0.24, 0.64, 0.16, 0.74, 0.84} {
			box := scene.Around(beside.upTo(part*beside.length()).end(), size)
			if d.written.free(box.Grow(1.5)) {
				d.written.add(box)
				d.scene.Box(style, box, 8)
				d.scene.Write(font, box.Centre(), scene.Centre, text)
				return
			}
		}
	}
}
