package diagram

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/topology"
)

// dotShapes is the Graphviz shape of a node, by its first role.
var dotShapes = [roleCount]string{
	sensor:    "house",
	replica:   "box3d",
	actuator:  "invhouse",
	spare:     "box3d",
	manager:   "diamond",
	requester: "cds",
	executor:  "ellipse",
	verifier:  "hexagon",
	otherRole: "octagon",
}

// DOT writes the view in Graphviz's DOT language, and leaves the layout to Graphviz.
// Each node is a vertex with an edge to each of its planes.
func DOT(out io.Writer, v View) error {
	net, w := &v.Topology.Network, new(strings.Builder)
	planes := []string{""}
	if v.Flat = v.isFlat(); !v.Flat {
		planes = nil
		for plane := range net.Planes {
			planes = append(planes, topology.SwitchName("", plane))
		}
	}
	fmt.Fprintf(w, "graph %s {\n  graph [label=%s, labelloc=t, fontname=Helvetica, overlap=false];\n",
		dotQuote(v.Topology.Name), dotQuote(strings.TrimSuffix(v.Topology.Name+". "+v.caption(), ". ")))
	w.WriteString("  node [fontname=Helvetica];\n  edge [fontname=Helvetica, color=\"#8b95a3\"];\n")
	for plane, suffix := range planes {
		v.dotPlane(w, plane, suffix)
	}
	roles := rolesOf(v.Topology)
	for _, n := range v.Topology.Nodes {
		shape := dotShapes[roles[n.Name][0]]
		fmt.Fprintf(w, "  %s [label=%s, shape=%s];\n", dotQuote("node:"+n.Name), dotQuote(n.Name), shape)
		for plane, suffix := range planes {
			for _, at := range v.homesOf(&n) {
				label := ""
				if v.Flat && at.mark != "" {
					label = ", label=" + dotQuote(strings.TrimSpace(at.mark))
				}
				if v.Flat || at.planes.Has(plane) {
					fmt.Fprintf(w, "  %s -- %s [style=dotted%s];\n",
						dotQuote("node:"+n.Name), dotQuote(at.position+suffix), label)
				}
			}
		}
	}
	if !v.Flat && v.Plan != nil {
		for _, cable := range CrossLinks(v.Plan) {
			fmt.Fprintf(w, "  %s -- %s [color=\"#b86a00:invis:#b86a00\", penwidth=2];\n",
				dotQuote(cable[0]), dotQuote(cable[1]))
		}
	}
	v.dotRoute(w)
	_, err := io.WriteString(out, w.String()+"}\n")
	return err
}

// dotPlane writes one plane as a subgraph. The suffix is that of its switches, such as "@A", or "" in a flat view.
func (v *View) dotPlane(w io.Writer, plane int, suffix string) {
	net := &v.Topology.Network
	if suffix == "" {
		fmt.Fprintln(w, "  subgraph {")
	} else {
		fmt.Fprintf(w, "  subgraph cluster_%s {\n    label=\"Plane %[1]s\";\n", suffix[1:])
	}
	for _, position := range net.Switches {
		planes, label := net.SwitchAt(position).Planes, position+suffix
		if v.Flat {
			label += planesMark(net, planes)
		} else if !planes.Has(plane) {
			continue
		}
		attributes := `fillcolor="#dde2e9"`
		if slices.Contains(v.Positions, position) {
			attributes = `fillcolor="#ffdf9e", penwidth=3`
		}
		fmt.Fprintf(w, "    %s [label=%s, shape=box, style=filled, %s];\n",
			dotQuote(position+suffix), dotQuote(label), attributes)
	}
	for _, l := range v.linksOn(plane) {
		label := v.linkText(l)
		if label != "" {
			label = " [label=" + dotQuote(label) + "]"
		}
		fmt.Fprintf(w, "    %s -- %s%s;\n", dotQuote(l.Between[0]+suffix), dotQuote(l.Between[1]+suffix), label)
	}
	fmt.Fprintln(w, "  }")
}

func (v *View) dotRoute(w io.Writer) {
	if v.Route == nil {
		return
	}
	all, delivered := v.hops()
	hops := addHop(nil, "node:"+v.Route.Source, v.vertexName(v.entrySwitch()))
	for _, h := range all {
		if v.vertexName(h.from) != v.vertexName(h.to) {
			hops = addHop(hops, v.vertexName(h.from), v.vertexName(h.to), h.steps...)
		}
	}
	byName := func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }
	for _, to := range slices.SortedFunc(maps.Keys(delivered), byName) {
		hops = addHop(hops, v.vertexName(to[0]), "node:"+to[1])
	}
	for _, h := range hops {
		fmt.Fprintf(w, "  %s -- %s [dir=forward, color=\"#12509e\", penwidth=3, label=%s];\n",
			dotQuote(h.from), dotQuote(h.to), dotQuote(h.label()))
	}
}

// In a label, Graphviz reads \N and the like as variables, and &lt; as an entity.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)

func dotQuote(text string) string { return `"` + dotEscaper.Replace(text) + `"` }
