package importer_test

import (
	"fmt"
	"html"
	"slices"
	"strings"
	"testing"
)

func graph(body string) string {
	return `<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key id="l" for="node" attr.name="label"/><key id="k" for="node" attr.name="kind"/>
<key id="g" for="node" yfiles.type="nodegraphics"/>` +
		`<key id="r" for="edge" attr.name="mbps"/><key id="c" for="edge" attr.name="capacity"/>
<graph edgedefault="undirected">
<node id="a"/><node id="b"/><edge source="a" target="b"/>
` + body + `</graph></graphml>`
}

// leaf returns a node with one <data> value, and a cable from it to node a.
func leaf(id, key, value string) string {
	return fmt.Sprintf(`<node id="%s"><data key="%s">%s</data></node><edge source="a" target="%[1]s"/>`, id, key, value)
}

func TestGraphWithoutNodesImportsButIsNotPlannable(t *testing.T) {
	r := mustImport(t, graph(""))
	expect(t, r, "switches: [a, b]", "- [a, b]", "\n# nodes:", "taken as 100Mbps [1]: a to b")
	if r.Topology.Plannable() == nil {
		t.Error("a topology without nodes or tasks is plannable")
	}
	if got := r.Topology.Network.Planes; got != 2 {
		t.Errorf("got %d planes, want 2", got)
	}
}

func TestGraphsAreCleanedUpAndTheChangesListed(t *testing.T) {
	const group = `<node id="G"><graph><node id="G::1"/><edge source="G::1" target="a"/></graph></node>`
	rated := func(key, value string) string {
		return edit(graph(""), `target="b"/>`, fmt.Sprintf(`target="b"><data key="%s">%s</data></edge>`, key, value))
	}
	directed := func(body string) string { return edit(graph(body), "undirected", "directed") }
	for _, c := range [][]string{
		{graph(`<edge source="b" target="a"/><edge source="a" target="b"/>`), "slowest kept [2]: a to b (2 times)"},
		{directed(`<edge source="b" target="a"/>`), "!parallel", "!one-way"},
		{directed(""), "one-way links made full duplex [1]"},
		{graph(`<edge source="b" target="b"/>`), "(self-loops) left out [1]: b"},
		{graph(leaf("c", "l", "X") + leaf("d", "l", "X") + leaf("e", "l", "X-2")), "[a, b, X, X-3, X-2]", "X as X-3"},
		{
			graph(`<node id="c"/><node id="d"/><edge source="c" target="d"/>`), "largest part [2]: c, d",
			"those devices [1]: c to d",
		},
		{edit(graph(""), `<node id="a"/>`, `<node id="z"/><node id="a"/>`), "largest part [1]: z"},
		{graph(leaf("es_imu", "l", "") + leaf("gps", "k", "End System") + leaf("es_x", "k", "switch") +
			leaf("pop", "k", "Node")),
			"es_imu: a", "gps: a", "[a, b, es_x, pop]", "left out [1]: kind"},
		{
			graph(leaf("n1", "g", "<y:ShapeNode><y:NodeLabel/><y:NodeLabel>Bay\n3</y:NodeLabel></y:ShapeNode>")),
			"[a, b, Bay 3]",
		},
		{graph(group), "dissolved, with their members kept [1]: G", "[a, b, G__1]"},
		{graph(group + `<edge source="G" target="b"/>`), "[a, b, G, G__1]"},
		{graph(`<hyperedge/>`), "<hyperedge>"},
		{graph(`</graph><graph id="more"><node id="c"/>`), "after the first left out [1]: more"},
		{rated("r", "1000.0"), "rate: 1Gbps", "!no rate"},
		{rated("c", "10 Mbit/s"), "rate: 10Mbps"},
		{rated("c", "10000"), "left out [1]: capacity", "no rate"},
		{edit(graph(""), `"mbps"/>`, `"mbps"><default>10</default></key>`), "rate: 10Mbps"},
		{edit(rated("r", "10"), "</graph>", leaf("c", "l", "")+"</graph>"), "taken as 10Mbps [1]: a to c"},
	} {
		expect(t, mustImport(t, c[0]), c[1:]...)
	}
}

func TestOddNamesAreKeptAsTheyAre(t *testing.T) {
	for _, name := range []string{
		"no", "null", "~", "010", "1e3", "<script>", "=A1", "a, b", "#1", "a #b", "*x", "&x", "[x]", "{x}", `"x"`,
		"it's", `a\n`,
		"<<", "a...", "a---", "a-", "-", "- x", "---", "?", "a  b", "%x", "!x", "|", "Zürich", "東京", "a\u00a0b",
		"a\u2028b", "a\ufeffb", "😀", strings.Repeat("é", 64),
	} {
		asSwitch := mustImport(t, graph(leaf("c", "l", html.EscapeString(name)))).Topology
		asNode := mustImport(t, edit(afdx, "screen", html.EscapeString(name))).Topology
		if !slices.Contains(asSwitch.Network.Switches, name) {
			t.Errorf("switch %q is not in %q", name, asSwitch.Network.Switches)
		}
		if got := asNode.Nodes[1].Name; got != name {
			t.Errorf("node %q became %q", name, got)
		}
		if asNode.Flows[0].Paths[0] == nil {
			t.Errorf("the path to %q was lost", name)
		}
	}
}

func TestTruncatedNamesStayUnique(t *testing.T) {
	long := strings.Repeat("é", 100)
	got := mustImport(t, graph(leaf("c", "l", long+"1")+leaf("d", "l", long+"2"))).Topology.Network.Switches[2:]
	if want := []string{long[:128], long[:120] + "-2"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestGraphMLErrorsGiveLineAndColumn(t *testing.T) {
	var star strings.Builder
	for i := range 64 {
		star.WriteString(leaf(fmt.Sprint("n", i), "l", ""))
	}
	expectError(t, "a:5:1", "65 cables", graph(star.String()))
	expectError(t, "a:6:1", `no device "c"`, graph(`<edge source="a" target="c"/>`))
	expectError(t, "a:6:1", "already declared on line 5", graph(`<node id="a"/>`))
	expectError(t, "a:6:1", "has no id", graph(`<node/>`))
	expectError(t, "a:", "empty", "<graphml><graph/></graphml>")
}
