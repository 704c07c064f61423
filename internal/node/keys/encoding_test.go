package keys

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

func TestKeyFileThatPassedThroughWindowsIsRead(t *testing.T) {
	want := ringsOf(t, threeNodes...)["a"]
	text := string(textOf(t, *want)) + "\r\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(t.TempDir(), "a.key")
	for _, saved := range []string{"\ufeff" + text, wide} {
		if err := os.WriteFile(file, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		data, err := textfile.Read(file, 1<<20)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := Parse(file, data); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%.4q: %v", saved, err)
		}
	}
}
