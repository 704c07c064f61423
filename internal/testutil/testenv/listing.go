package testenv

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// CheckListing compares a part of the public API with the file that lists it. If XTPLAN_LIST is
// set, it adds new lines to the file. It never removes a line, because released names must stay.
func CheckListing(t *testing.T, path string, lines []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range listed {
		if !slices.Contains(lines, line) {
			t.Errorf("%s lists this, but it was removed or changed: %s", path, line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(listed, lines))))
	if os.Getenv("XTPLAN_LIST") != "" {
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range all {
		if !slices.Contains(listed, line) {
			t.Errorf("this is new; to add it to the stable API, run 'make api': %s", line)
		}
	}
}
