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
	for i, step := range []struct {
		key    any
		exists bool
	}{{"c", false}, {0, false}, {"b", true}, {3, false}, {2, true}, {0, false}} {
		if got := c.Enter(step.key); got != step.exists {
			t.Fatalf("step %d: Enter(%v) = %v, with the cursor at %s", i, step.key, got, c.Data[c.Offset:])
		}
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
