package plan_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestAPlansAccentsSurviveItsEncoding(t *testing.T) {
	want := strings.ReplaceAll(small, "imu", "imé")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(want)
	if err != nil {
		t.Fatal(err)
	}
	for form, saved := range map[string]string{
		"UTF-16":            wide,
		"Windows-1252":      strings.ReplaceAll(want, "é", "\xe9"),
		"accents apart":     strings.ReplaceAll(want, "é", "e\u0301"),
		"accents both ways": strings.Replace(want, "é", "e\u0301", 2),
		"no final newline":  strings.TrimSpace(want),
	} {
		if got := parseAndWrite(t, []byte(saved)); got != want {
			t.Errorf("%s gives:\n%s", form, got)
		}
	}
}
