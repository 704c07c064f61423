package importer

import (
	"cmp"
	"slices"
	"strings"
)

// stationKinds are the values of kind, type or role that mark a node, less
// their spaces and dashes. The Topology Zoo's "Node" is a router.
var stationKinds = []string{"endsystem", "endstation", "endnode", "station", "es", "host"}

// rateUnits gives the unit that a key's name implies. Other keys for a rate
// count only if their value has one.
var rateUnits = map[string]string{
	"bps": "bps", "kbps": "kbps", "mbps": "Mbps", "gbps": "Gbps", "linkspeedraw": "bps",
	"rate": "", "bandwidth": "", "capacity": "", "speed": "",
}

// maxDefaults bounds the defaults that are tried on every node or edge.
const maxDefaults = 100

type graphML struct {
	*network
	keys     map[string]string // names, by id
	defaults map[string][]datum
	edges    []edge
	groups   map[*device]bool
}

type edge struct {
	*element
	directed bool
}

// A datum is the value of a key on a graph, a node or an edge.
type datum struct {
	*element
	key string
}

func (n *network) readGraphML(root *element) {
	n.format = "GraphML"
	g := &graphML{network: n, keys: map[string]string{}, defaults: map[string][]datum{}, groups: map[*device]bool{}}
	for _, e := range root.all("key") {
		g.key(e)
	}
	for i, e := range root.all("graph") {
		if e.whole = i > 0; e.whole {
			n.note("graphs after the first left out", shown(e.get("id")))
			continue
		}
		g.graph(e, true)
	}
	for _, e := range g.edges {
		g.edge(e)
	}
	n.devices = slices.DeleteFunc(n.devices, func(d *device) bool { return g.groups[d] })
	g.data(root, func(datum) bool { return false })
	n.noteUnused(root)
}

func (g *graphML) key(e *element) {
	e.whole = true
	id := e.need("id")
	g.keys[id] = cmp.Or(e.get("attr.name"), e.get("yfiles.type"), id)
	for _, value := range e.all("default") {
		for _, owner := range []string{"node", "edge"} {
			switch scope := cmp.Or(e.get("for"), "all"); {
			case scope != owner && scope != "all":
			case len(g.defaults[owner]) < maxDefaults:
				g.defaults[owner] = append(g.defaults[owner], datum{value, g.keys[id]})
			default:
				g.note("defaults left out, as there are too many", shown(g.keys[id]))
			}
		}
	}
}

// data offers take each value of e, defaults last, and notes those that it declines.
func (g *graphML) data(e *element, take func(datum) bool) {
	var all []datum
	given := map[string]bool{}
	for _, value := range e.all("data") {
		value.whole = true
		key := cmp.Or(g.keys[value.get("key")], value.get("key"))
		all, given[key] = append(all, datum{value, key}), true
	}
	for _, d := range g.defaults[e.name] {
		if !given[d.key] {
			all = append(all, d)
		}
	}
	for _, d := range all {
		if (len(d.text) > 0 || len(d.children) > 0) && !take(d) {
			g.note("data of <"+e.name+"> left out", shown(d.key))
		}
	}
}

func (d datum) is(keys ...string) bool { return slices.Contains(keys, strings.ToLower(d.key)) }

func (g *graphML) graph(e *element, outermost bool) {
	e.get("id")
	g.data(e, func(d datum) bool {
		if !outermost || g.name != "" || !d.is("name", "label", "network") {
			return false
		}
		g.name = d.content()
		return true
	})
	directed := e.get("edgedefault") == "directed"
	for _, node := range e.all("node") {
		g.node(node)
	}
	for _, one := range e.all("edge") {
		g.edges = append(g.edges, edge{one, directed})
	}
}

func (g *graphML) node(e *element) {
	var label, drawn, kind string
	g.data(e, func(d datum) bool {
		switch {
		case label == "" && d.is("label", "name") && d.content() != "":
			label = d.content()
			return true
		case d.is("kind", "type", "role"):
			word := strings.ToLower(strings.NewReplacer(" ", "", "-", "", "_", "").Replace(d.content()))
			if word == "switch" || word == "bridge" || slices.Contains(stationKinds, word) {
				kind = word
				return true
			}
		}
		drawn = cmp.Or(drawn, drawnLabel(d.element))
		return false
	})
	d := &device{place: e.place, id: e.need("id")}
	d.name = cmp.Or(label, drawn, d.id)
	d.station = slices.Contains(stationKinds, kind) || kind == "" && strings.HasPrefix(strings.ToLower(d.name), "es_")
	if d.id != "" {
		g.declare(d)
	}
	for _, inner := range e.all("graph") {
		g.groups[d] = true
		g.note("groups dissolved, with their members kept", shown(d.name))
		g.graph(inner, false)
	}
}

// drawnLabel finds the first label in yEd's description of a shape.
func drawnLabel(e *element) string {
	if e.name == "NodeLabel" || e.name == "Label.Text" {
		return e.content()
	}
	if e.name == "Label" && e.get("Text") != "" {
		return e.get("Text")
	}
	for _, child := range e.children {
		if label := drawnLabel(child); label != "" {
			return label
		}
	}
	return ""
}

func (g *graphML) edge(e edge) {
	e.get("id")
	c := &cable{
		ends:   [2]*device{g.find(e.place, e.need("source")), g.find(e.place, e.need("target"))},
		oneWay: e.directed,
	}
	if own := e.get("directed"); own != "" {
		c.oneWay = own == "true" || own == "1"
	}
	g.data(e.element, func(d datum) bool {
		unit, isRate := rateUnits[strings.ToLower(d.key)]
		if !isRate {
			return false
		}
		rate, _, err := aRate.read(d.content(), unit)
		c.rate = slower(c.rate, rate)
		return err == nil
	})
	if c.ends[0] != nil && c.ends[1] != nil {
		g.cables = append(g.cables, c)
		delete(g.groups, c.ends[0]) // a group that has a cable stays, as a switch
		delete(g.groups, c.ends[1])
	}
}
