package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for _, saved := range []string{
		"aé\n", "\ufeffaé\r\n", "aé\r", "a\xe9\n", "ae\u0301\n", "\ufeffa\xe9\n",
		"\xff\xfea\x00\xe9\x00\n\x00", "\xfe\xff\x00a\x00\xe9\x00\n", "a\x00\xe9\x00\n\x00", "\x00a\x00\xe9\x00\n",
	} {
		if got := string(Normalize([]byte(saved))); got != "aé\n" {
			t.Errorf("%q gives %q", saved, got)
		}
	}
}

func TestWindows1252WarningAppearsOnlyWhereTheTextMatters(t *testing.T) {
	const warning = `f:2: this is not UTF-8, and was read as Windows-1252; ` +
		`if "Ìà: 2" looks wrong, save the file as UTF-8`
	for saved, want := range map[string]string{
		"é: 1\n":                      "",
		"# \xe9\na: 5\xb5s # \xe9\n":  "",
		"\xff\xfea\x00\xe9\x00":       "",
		"é: 1\n  \xcc\xe0: 2 # two\n": warning,
	} {
		if got := EncodingWarning("f", []byte(saved)); got != want {
			t.Errorf("%q gives %q", saved, got)
		}
	}
}

func TestColumnsCountCharacters(t *testing.T) {
	if got := Start.After([]byte("one\ntwo\né")).After([]byte("µ")); got != (Place{3, 3}) {
		t.Errorf("got %v", got)
	}
}

func TestReadStopsAtItsLimit(t *testing.T) {
	file := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(file, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if data, err := Read(file, 5); err != nil || string(data) != "12345" {
		t.Errorf("got %q, %v", data, err)
	}
	if _, err := Read(file, 4); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
}
