package diagram

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/topology"
)

// DOT writes the view for Graphviz, which makes its own layout. Nodes are
// vertices here, with a cable to every plane.
func DOT(out io.Writer, v View) error {
	net, w := &v.Topology.Network, new(strings.Builder)
	planes := []string{""}
	if v.Flat = v.Flat || v.Plan == nil; !v.Flat {
		planes = nil
		for plane := range net.Planes {
			planes = append(planes, topology.SwitchName("", plane))
		}
	}
	fmt.Fprintf(w, "graph %s {\n  graph [label=%s, labelloc=t, fontname=Helvetica, overlap=false];\n",
		quote(v.Topology.Name), quote(strings.TrimSuffix(v.Topology.Name+". "+v.caption(), ". ")))
	w.WriteString("  node [fontname=Helvetica];\n  edge [fontname=Helvetica, color=\"#8b95a3\"];\n")
	for _, plane := range planes {
		v.dotPlane(w, plane)
	}
	roles := rolesOf(v.Topology)
	for _, n := range v.Topology.Nodes {
		shape := [roleCount]string{"house", "box3d", "invhouse", "box3d", "diamond", "cds", "ellipse"}[roles[n.Name][0]]
		fmt.Fprintf(w, "  %s [label=%s, shape=%s];\n", quote("node:"+n.Name), quote(n.Name), shape)
		for _, plane := range planes {
			fmt.Fprintf(w, "  %s -- %s [style=dotted];\n", quote("node:"+n.Name), quote(n.Position+plane))
		}
	}
	if !v.Flat {
		for _, cable := range CrossLinks(v.Plan) {
			fmt.Fprintf(w, "  %s -- %s [color=\"#b86a00:invis:#b86a00\", penwidth=2];\n",
				quote(cable[0]), quote(cable[1]))
		}
	}
	v.dotRoute(w)
	_, err := io.WriteString(out, w.String()+"}\n")
	return err
}

// dotPlane takes the suffix of the plane's switches, which is empty for a flat view.
func (v *View) dotPlane(w io.Writer, suffix string) {
	net := &v.Topology.Network
	if suffix == "" {
		fmt.Fprintln(w, "  subgraph {")
	} else {
		fmt.Fprintf(w, "  subgraph cluster_%s {\n    label=\"Plane %[1]s\";\n", suffix[1:])
	}
	for _, position := range net.Switches {
		look := `fillcolor="#dde2e9"`
		if slices.Contains(v.Positions, position) {
			look = `fillcolor="#ffdf9e", penwidth=3`
		}
		fmt.Fprintf(w, "    %s [label=%[1]s, shape=box, style=filled, %s];\n", quote(position+suffix), look)
	}
	for _, l := range net.Links {
		label := linkLabel(net, l)
		if label != "" {
			label = " [label=" + quote(label) + "]"
		}
		fmt.Fprintf(w, "    %s -- %s%s;\n", quote(l.Between[0]+suffix), quote(l.Between[1]+suffix), label)
	}
	fmt.Fprintln(w, "  }")
}

func (v *View) dotRoute(w io.Writer) {
	if v.Route == nil {
		return
	}
	all, delivered := v.hops()
	hops := addHop(nil, "node:"+v.Route.Source, v.id(v.entry()))
	for _, h := range all {
		if v.id(h.from) != v.id(h.to) {
			hops = addHop(hops, v.id(h.from), v.id(h.to), h.steps...)
		}
	}
	for _, to := range slices.SortedFunc(maps.Keys(delivered), func(a, b [2]string) int {
		return slices.Compare(a[:], b[:])
	}) {
		hops = addHop(hops, v.id(to[0]), "node:"+to[1])
	}
	for _, h := range hops {
		fmt.Fprintf(w, "  %s -- %s [dir=forward, color=\"#12509e\", penwidth=3, label=%s];\n",
			quote(h.from), quote(h.to), quote(h.label()))
	}
}

// In a label, Graphviz reads \N and the like as variables, and &lt; as an entity.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)

func quote(text string) string { return `"` + dotEscaper.Replace(text) + `"` }
