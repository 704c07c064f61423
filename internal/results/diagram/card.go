package diagram

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
	"github.com/xtplan/xtplan/planner/topology"
)

// A role is a part that a node plays in a task or a job, or in changing the network.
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
	other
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
				if had := roles[name]; len(had) == 0 || had[len(had)-1] != r {
					roles[name] = append(had, r)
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
			roles[n.Name] = []role{other}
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

// A card is a switch's name above the nodes that are cabled to it.
type card struct {
	nodes   []string
	rows    int
	columns []float64 // their left edges
	size    point
}

const (
	headHeight = 24
	rowHeight  = 19
	markWidth  = 11
	cardPad    = 4
	nameWidth  = 220 // a longer name is shortened
)

func newCard(title string, nodes []string, roles map[string][]role) card {
	c := card{nodes: nodes, size: pt(cardPad, headHeight)}
	if len(nodes) > 0 {
		c.rows = min(len(nodes), max(3, int(math.Ceil(math.Sqrt(3*float64(len(nodes)))))))
		columns := (len(nodes) + c.rows - 1) / c.rows
		c.rows = (len(nodes) + columns - 1) / columns
		c.size.Y += float64(c.rows)*rowHeight + 2*cardPad - 2
	}
	for first := 0; first < len(nodes); first += c.rows {
		width := 0.0
		for _, name := range nodes[first:min(first+c.rows, len(nodes))] {
			width = max(width, chipWidth(name, roles[name]))
		}
		c.columns = append(c.columns, c.size.X)
		c.size.X = c.size.X + width + 2
	}
	c.size.X = 2 * math.Ceil(max(c.size.X+cardPad-2, strongFont.Width(title)+18)/2)
	return c
}

func chipWidth(name string, roles []role) float64 {
	return float64(len(roles))*markWidth + plainFont.Width(plainFont.Fit(name, nameWidth)) + 11
}

var (
	plainHead   = canvas.Style{Fill: mist, Stroke: grey, Width: 1}
	joinedHead  = canvas.Style{Fill: paleAmber, Stroke: amber, Width: 3}
	barredHead  = canvas.Style{Fill: white, Stroke: grey, Width: 1.2, Dash: 3}
	sourceChip  = canvas.Style{Fill: blue}
	reachedChip = canvas.Style{Fill: paleBlue, Stroke: blue, Width: 1.2}
)

func (c *card) draw(
	s *canvas.Scene, box rect, title string, head canvas.Style, roles map[string][]role, chip func(
		node string,
	) canvas.Style,
) {
	top := canvas.At(box.Min.X, box.Min.Y, c.size.X, headHeight)
	if len(c.nodes) > 0 {
		s.Box(canvas.Style{Fill: white, Stroke: silver, Width: 1}, box, 4)
	}
	s.Box(head, top, 4)
	s.Write(strongFont, top.Centre(), canvas.Centre, title)
	for i, name := range c.nodes {
		at := box.Min.Add(pt(c.columns[i/c.rows], headHeight+cardPad+float64(i%c.rows)*rowHeight))
		font, mark := plainFont, grey
		if style := chip(name); style != (canvas.Style{}) {
			s.Box(style, canvas.At(at.X, at.Y, chipWidth(name, roles[name]), rowHeight-2), 4)
			if style == sourceChip {
				font.Colour, mark = white, white
			}
		}
		at = at.Add(pt(3, rowHeight/2.0-1))
		for _, r := range roles[name] {
			r.draw(s, at.Add(pt(markWidth/2.0, 0)), mark)
			at.X += markWidth
		}
		s.Write(font, at.Add(pt(3, 0)), canvas.Left, font.Fit(name, nameWidth))
	}
}
