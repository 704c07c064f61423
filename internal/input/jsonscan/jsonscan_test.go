package jsonscan

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

const sample = ` {"a\"": "}", "b": [1, {"c": []}, "x\u0041"], "d": null} `

func TestEnterFindsKeysAndIndexes(t *testing.T) {
	c := Cursor{Data: []byte(sample)}
	if c.Enter("c") || c.Enter(0) || !c.Enter("b") || c.Enter(3) || !c.Enter(2) || c.Enter(0) {
		t.Fatalf("stopped at %s", c.Data[c.Offset:])
	}
	if got := c.Text(); got != "xA" {
		t.Errorf("got %q", got)
	}
}

func FuzzSkip(f *testing.F) {
	testenv.Seed(f, []byte(sample))
	testenv.Seed(f, []byte("-1e5"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c := (Cursor{Data: data}); json.Valid(data) && !bytes.Equal(c.Skip(), bytes.TrimSpace(data)) {
			t.Errorf("stopped at %d", c.Offset)
		}
	})
}
