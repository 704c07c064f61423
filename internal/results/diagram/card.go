package diagram

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
	"github.com/xtplan/xtplan/planner/topology"
)

// A role is a node's function in a task, in a job or in reconfiguration. Each role has its own symbol.
type role int

const (
	sensor role = iota
	replica
	actuator
	spare
	manager
	requester
	executor
	verifier
	otherRole
	roleCount
)

var roleNames = [roleCount]string{
	"sensor", "replica", "actuator", "spare", "manager", "requester", "executor", "verifier", "other node",
}

func rolesOf(topo *topology.Topology) map[string][]role {
	roles := map[string][]role{}
	for r := range manager {
		for _, t := range topo.Tasks {
			for _, name := range [...][]string{t.Sensors, t.Replicas, t.Actuators, t.Spares}[r] {
				if known := roles[name]; len(known) == 0 || known[len(known)-1] != r {
					roles[name] = append(known, r)
				}
			}
		}
	}
	if m := topo.Managers; m != nil {
		for _, name := range m.Nodes {
			roles[name] = append(roles[name], manager)
		}
		for _, name := range m.Requesters {
			roles[name] = append(roles[name], requester)
		}
	}
	for _, j := range topo.Jobs {
		for i, names := range [][]string{j.Executors, slices.Concat(j.Verifiers...)} {
			for _, name := range names {
				if r := executor + role(i); !slices.Contains(roles[name], r) {
					roles[name] = append(roles[name], r)
				}
			}
		}
	}
	for _, n := range topo.Nodes {
		if roles[n.Name] == nil {
			roles[n.Name] = []role{otherRole}
		}
	}
	return roles
}

func (r role) draw(s *canvas.Scene, at point, colour canvas.Colour) {
	solid := canvas.Style{Fill: colour}
	hollow := canvas.Style{Stroke: colour, Width: 1.2}
	switch r {
	case sensor:
		s.Line(solid, at.Add(pt(0, -4.5)), at.Add(pt(4.8, 4)), at.Add(pt(-4.8, 4)))
	case replica:
		s.Box(solid, canvas.Around(at, pt(8, 8)), 0)
	case actuator:
		s.Box(solid, canvas.Around(at, pt(8.6, 8.6)), 5)
	case spare:
		s.Box(hollow, canvas.Around(at, pt(7, 7)), 0)
	case manager:
		s.Line(solid, at.Add(pt(0, -5)), at.Add(pt(5, 0)), at.Add(pt(0, 5)), at.Add(pt(-5, 0)))
	case requester:
		s.Line(solid, at.Add(pt(-3, -4.5)), at.Add(pt(4, 0)), at.Add(pt(-3, 4.5)), at.Add(pt(-0.5, 0)))
	case executor:
		s.Box(solid, canvas.Around(at, pt(9, 4)), 0)
	case verifier:
		s.Line(solid, at.Add(pt(0, 4.5)), at.Add(pt(4.8, -4)), at.Add(pt(-4.8, -4)))
	default:
		s.Box(hollow, canvas.Around(at, pt(7, 7)), 5)
	}
}

// A card is the box drawn for one switch: its name in a header, above the nodes that are cabled to it.
type card struct {
	title   string
	nodes   []string
	labels  []string // one for each node
	rows    int
	columns []float64 // the x offset of each column's left edge
	size    point
}

const (
	headerHeight = 24
	rowHeight    = 19
	symbolWidth  = 11
	cardPadding  = 4
	maxNameWidth = 220 // a longer name is shortened
)

func newCard(title string, nodes, labels []string, roles map[string][]role) card {
	c := card{title: title, nodes: nodes, labels: labels, size: pt(cardPadding, headerHeight)}
	if len(nodes) > 0 {
		c.rows = min(len(nodes), max(3, int(math.Ceil(math.Sqrt(3*float64(len(nodes)))))))
		columns := (len(nodes) + c.rows - 1) / c.rows
		c.rows = (len(nodes) + columns - 1) / columns
		c.size.Y += float64(c.rows)*rowHeight + 2*cardPadding - 2
	}
	for first := 0; first < len(nodes); first += c.rows {
		width := 0.0
		for i := first; i < min(first+c.rows, len(nodes)); i++ {
			width = max(width, nodeLabelWidth(labels[i], roles[nodes[i]]))
		}
		c.columns = append(c.columns, c.size.X)
		c.size.X = c.size.X + width + 2
	}
	c.size.X = 2 * math.Ceil(max(c.size.X+cardPadding-2, boldFont.Width(title)+18)/2)
	return c
}

func nodeLabelWidth(label string, roles []role) float64 {
	return float64(len(roles))*symbolWidth + plainFont.Width(label) + 11
}

var (
	plainHeader          = canvas.Style{Fill: lightGrey, Stroke: grey, Width: 1}
	crossLinkHeader      = canvas.Style{Fill: paleAmber, Stroke: amber, Width: 3}
	noCrossLinkHeader    = canvas.Style{Fill: white, Stroke: grey, Width: 1.2, Dash: 3}
	sourceHighlight      = canvas.Style{Fill: blue}
	destinationHighlight = canvas.Style{Fill: paleBlue, Stroke: blue, Width: 1.2}
)

// draw draws the card in box. The function highlightOf returns a node's highlight, or the zero Style for none.
func (c *card) draw(
	s *canvas.Scene, box rect, head canvas.Style,
	roles map[string][]role, highlightOf func(node string) canvas.Style,
) {
	top := canvas.At(box.Min.X, box.Min.Y, c.size.X, headerHeight)
	if len(c.nodes) > 0 {
		s.Box(canvas.Style{Fill: white, Stroke: silver, Width: 1}, box, 4)
	}
	s.Box(head, top, 4)
	s.Label(boldFont, top.Centre(), canvas.Centre, c.title)
	for i, name := range c.nodes {
		at := box.Min.Add(pt(c.columns[i/c.rows], headerHeight+cardPadding+float64(i%c.rows)*rowHeight))
		font, symbolColour := plainFont, grey
		if style := highlightOf(name); style != (canvas.Style{}) {
			s.Box(style, canvas.At(at.X, at.Y, nodeLabelWidth(c.labels[i], roles[name]), rowHeight-2), 4)
			if style == sourceHighlight {
				font.Colour, symbolColour = white, white
			}
		}
		at = at.Add(pt(3, rowHeight/2.0-1))
		for _, r := range roles[name] {
			r.draw(s, at.Add(pt(symbolWidth/2.0, 0)), symbolColour)
			at.X += symbolWidth
		}
		s.Label(font, at.Add(pt(3, 0)), canvas.Left, c.labels[i])
	}
}
