package suggest

import "testing"

func TestHintOffersTheNearestNameOrTheList(t *testing.T) {
	for name, want := range map[string]string{
		"afft":   `; did you mean "aft"?`,
		"FWD":    `; did you mean "fwd"?`,
		"galley": "; choose from fwd, mid, aft",
	} {
		if got := Hint(name, []string{"fwd", "mid", "aft"}); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestHintExplainsCombiningAccents(t *testing.T) {
	want := `; it only looks like "été", because its accents are separate characters; retype it`
	if got := Hint("e\u0301te\u0301", []string{"eta", "été"}); got != want {
		t.Errorf("got %q", got)
	}
}
