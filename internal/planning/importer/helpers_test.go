package importer_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/importer"
	"github.com/xtplan/xtplan/planner/topology"
)

// edit applies pairs of old and new strings to text. It panics if an old string is missing.
func edit(text string, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			panic("the sample has no " + pairs[i])
		}
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// files names the texts a, b and so on, so that the format cannot be guessed from an extension.
func files(texts ...string) (all []importer.File) {
	for i, text := range texts {
		all = append(all, importer.File{Name: string(rune('a' + i)), Data: []byte(text)})
	}
	return all
}

func mustImport(t *testing.T, texts ...string) *importer.Result {
	t.Helper()
	r, err := importer.Import(files(texts...)...)
	if err != nil {
		t.Fatalf("%.2000s\n%v", texts, err)
	}
	return r
}

func notesOf(r *importer.Result) string {
	var text strings.Builder
	for _, note := range r.Notes {
		fmt.Fprintln(&text, note.Text(10))
	}
	return text.String()
}

// expect checks that each of wants occurs in the notes or in the YAML below its heading.
// A string that starts with "!" must occur in neither.
func expect(t *testing.T, r *importer.Result, wants ...string) {
	t.Helper()
	_, body, _ := strings.Cut(string(r.YAML), "\n\n")
	all := notesOf(r) + body
	for _, want := range wants {
		if text, absent := strings.CutPrefix(want, "!"); strings.Contains(all, text) == absent {
			t.Errorf("want %q in:\n%s", want, all)
		}
	}
}

func expectSame(t *testing.T, form string, got, want *topology.Topology) {
	t.Helper()
	if got.Name = want.Name; !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\ngot  %+v\nwant %+v", form, got, want)
	}
}

func expectError(t *testing.T, position, cause string, texts ...string) {
	t.Helper()
	_, err := importer.Import(files(texts...)...)
	if err == nil || !strings.HasPrefix(err.Error(), position) || !strings.Contains(err.Error(), cause) ||
		strings.Contains(err.Error(), "\n") {
		t.Errorf("want one error at %s with %q, got: %.500v", position, cause, err)
	}
}
