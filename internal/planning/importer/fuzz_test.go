package importer_test

import (
	"html"
	"regexp"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/importer"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var startsWithFileName = regexp.MustCompile(`^[ab][: ]`)

// checkImport checks that Import either succeeds with printable notes, or fails with an error
// that names an input file. Import's own read-back check of its YAML must never be what fails.
func checkImport(t *testing.T, texts ...string) {
	t.Helper()
	r, err := importer.Import(files(texts...)...)
	if err == nil {
		if strings.ContainsAny(notesOf(r), "\x1b\r") {
			t.Errorf("a note has a control character: %q", notesOf(r))
		}
		return
	}
	text := err.Error()
	if !startsWithFileName.MatchString(text) || strings.Contains(text, "read back") ||
		strings.Contains(text, "valid topology") {
		t.Error(err)
	}
}

func FuzzWOPANet(f *testing.F) {
	testenv.Seed(f, afdx)
	testenv.Seed(f,
		withElements(`<station name="p"/><station name="q"/><link from="p" to="q"/><link from="log" to="S1"/>`))
	f.Fuzz(func(t *testing.T, text string) { checkImport(t, text) })
}

func FuzzGraphML(f *testing.F) {
	testenv.Seed(f,
		graph(leaf("c", "l", `"x" #1`)+leaf("d", "k", "host")+leaf("e", "g", "<y:NodeLabel>a</y:NodeLabel>")))
	const group = `<node id="G"><graph><node id="1"/>` +
		`<edge source="1" target="G"><data key="r">10</data></edge></graph></node>`
	testenv.Seed(f, graph(group))
	f.Fuzz(func(t *testing.T, text string) { checkImport(t, text) })
}

func FuzzNamesSurviveYAML(f *testing.F) {
	testenv.Seed(f, `a "b" #c, \d`)
	testenv.Seed(f, "Zürich - 1.")
	f.Fuzz(func(t *testing.T, name string) {
		name = html.EscapeString(name)
		checkImport(t, edit(afdx, "screen", name, "video", name, "Bay", name))
		checkImport(t, edit(afdx, "S3", name))
	})
}

func FuzzTSNKit(f *testing.F) {
	testenv.Seed(f, links, streams)
	testenv.Seed(f, "link;rate\n(0, 1);0,1\n", "id;src;dst;size;period\nx;0;1;9000;1e6\n")
	f.Fuzz(func(t *testing.T, a, b string) { checkImport(t, a, b) })
}
