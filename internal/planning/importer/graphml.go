package importer

import (
	"cmp"
	"slices"
	"strings"
)

// stationKinds lists the values of kind, type or role that mark an end system, without
// spaces and dashes. "Node" is not listed, because the Topology Zoo uses it for a router.
var stationKinds = []string{"endsystem", "endstation", "endnode", "station", "es", "host"}

// rateUnits maps each key that may hold a link rate to the unit that its name implies.
// If the name implies none, the value must state a unit or it is ignored.
var rateUnits = map[string]string{
	"bps": "bps", "kbps": "kbps", "mbps": "Mbps", "gbps": "Gbps", "linkspeedraw": "bps",
	"rate": "", "bandwidth": "", "capacity": "", "speed": "",
}

// maxDefaults limits the number of default values, because each is applied to every node or edge.
const maxDefaults = 100

type graphMLReader struct {
	*network
	keyNames map[string]string     // by key id
	defaults map[string][]keyValue // by element name: "node" or "edge"
	edges    []edge
	groups   map[*device]bool // nodes that contain a nested graph and have no cable
}

type edge struct {
	*element
	directed bool
}

// A keyValue is the value of one GraphML key on a graph, a node or an edge.
type keyValue struct {
	*element
	key string
}

func (n *network) readGraphML(root *element) {
	n.format = "GraphML"
	g := &graphMLReader{
		network:  n,
		keyNames: map[string]string{},
		defaults: map[string][]keyValue{},
		groups:   map[*device]bool{},
	}
	for _, e := range root.childrenNamed("key") {
		g.readKey(e)
	}
	for i, e := range root.childrenNamed("graph") {
		if e.handled = i > 0; e.handled {
			n.note("graphs after the first left out", printable(e.attr("id")))
			continue
		}
		g.readGraph(e, true)
	}
	for _, e := range g.edges {
		g.readEdge(e)
	}
	n.devices = slices.DeleteFunc(n.devices, func(d *device) bool { return g.groups[d] })
	g.readData(root, func(keyValue) bool { return false })
	n.noteUnused(root)
}

func (g *graphMLReader) readKey(e *element) {
	e.handled = true
	id := e.requiredAttr("id")
	g.keyNames[id] = cmp.Or(e.attr("attr.name"), e.attr("yfiles.type"), id)
	for _, value := range e.childrenNamed("default") {
		for _, owner := range []string{"node", "edge"} {
			switch scope := cmp.Or(e.attr("for"), "all"); {
			case scope != owner && scope != "all":
			case len(g.defaults[owner]) < maxDefaults:
				g.defaults[owner] = append(g.defaults[owner], keyValue{value, g.keyNames[id]})
			default:
				g.note("defaults left out, as there are too many", printable(g.keyNames[id]))
			}
		}
	}
}

// readData calls accept for each <data> value of e, and then for each default that applies.
// It adds a note for each value for which accept returns false.
func (g *graphMLReader) readData(e *element, accept func(keyValue) bool) {
	var all []keyValue
	given := map[string]bool{}
	for _, value := range e.childrenNamed("data") {
		value.handled = true
		key := cmp.Or(g.keyNames[value.attr("key")], value.attr("key"))
		all = append(all, keyValue{value, key})
		given[key] = true
	}
	for _, d := range g.defaults[e.name] {
		if !given[d.key] {
			all = append(all, d)
		}
	}
	for _, d := range all {
		if (len(d.text) > 0 || len(d.children) > 0) && !accept(d) {
			g.note("data of <"+e.name+"> left out", printable(d.key))
		}
	}
}

func (d keyValue) keyIs(keys ...string) bool { return slices.Contains(keys, strings.ToLower(d.key)) }

func (g *graphMLReader) readGraph(e *element, outermost bool) {
	e.attr("id")
	g.readData(e, func(d keyValue) bool {
		if !outermost || g.name != "" || !d.keyIs("name", "label", "network") {
			return false
		}
		g.name = d.content()
		return true
	})
	directed := e.attr("edgedefault") == "directed"
	for _, node := range e.childrenNamed("node") {
		g.readNode(node)
	}
	for _, one := range e.childrenNamed("edge") {
		g.edges = append(g.edges, edge{one, directed})
	}
}

func (g *graphMLReader) readNode(e *element) {
	var label, shapeLabel, kind string
	g.readData(e, func(d keyValue) bool {
		switch {
		case label == "" && d.keyIs("label", "name") && d.content() != "":
			label = d.content()
			return true
		case d.keyIs("kind", "type", "role"):
			word := strings.ToLower(strings.NewReplacer(" ", "", "-", "", "_", "").Replace(d.content()))
			if word == "switch" || word == "bridge" || slices.Contains(stationKinds, word) {
				kind = word
				return true
			}
		}
		shapeLabel = cmp.Or(shapeLabel, yEdLabel(d.element))
		return false
	})
	d := &device{location: e.location, id: e.requiredAttr("id")}
	d.name = cmp.Or(label, shapeLabel, d.id)
	d.station = slices.Contains(stationKinds, kind) || kind == "" && strings.HasPrefix(strings.ToLower(d.name), "es_")
	if d.id != "" {
		g.declare(d)
	}
	for _, inner := range e.childrenNamed("graph") {
		g.groups[d] = true
		g.note("groups dissolved, with their members kept", printable(d.name))
		g.readGraph(inner, false)
	}
}

// yEdLabel returns the first label in the yEd editor's description of a shape.
func yEdLabel(e *element) string {
	if e.name == "NodeLabel" || e.name == "Label.Text" {
		return e.content()
	}
	if e.name == "Label" && e.attr("Text") != "" {
		return e.attr("Text")
	}
	for _, child := range e.children {
		if label := yEdLabel(child); label != "" {
			return label
		}
	}
	return ""
}

func (g *graphMLReader) readEdge(e edge) {
	e.attr("id")
	c := &cable{
		ends:   [2]*device{g.find(e.location, e.requiredAttr("source")), g.find(e.location, e.requiredAttr("target"))},
		oneWay: e.directed,
	}
	if own := e.attr("directed"); own != "" {
		c.oneWay = own == "true" || own == "1"
	}
	g.readData(e.element, func(d keyValue) bool {
		unit, isRate := rateUnits[strings.ToLower(d.key)]
		if !isRate {
			return false
		}
		rate, _, err := rateSpec.parse(d.content(), unit)
		c.rate = slower(c.rate, rate)
		return err == nil
	})
	if c.ends[0] != nil && c.ends[1] != nil {
		g.cables = append(g.cables, c)
		delete(g.groups, c.ends[0]) // a group node that has a cable is kept as a switch
		delete(g.groups, c.ends[1])
	}
}
