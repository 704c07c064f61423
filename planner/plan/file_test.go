package plan_test

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
)

// small is a plan in exactly the layout that Write gives.
//
//go:embed testdata/small.json
var small string

func parseAndWrite(t *testing.T, data []byte) string {
	t.Helper()
	p, err := plan.Parse("p.json", data)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := p.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestWriteGivesOneLayoutHoweverThePlanWasSaved(t *testing.T) {
	var compact, tabbed bytes.Buffer
	if json.Compact(&compact, []byte(small)) != nil || json.Indent(&tabbed, []byte(small), "", "\t") != nil {
		t.Fatal("the sample is not JSON")
	}
	for _, form := range []string{
		small, compact.String(), tabbed.String(),
		"\ufeff" + strings.ReplaceAll(small, "\n", "\r\n"),
		strings.Replace(small, `"via": []`, `"via": null`, 1),
		strings.ReplaceAll(small, "&", `\u0026`),
	} {
		if got := parseAndWrite(t, []byte(form)); got != small {
			t.Errorf("got:\n%s", got)
		}
	}
}

func TestLoadReadsWhatEncodingJSONReads(t *testing.T) {
	file := filepath.Join(t.TempDir(), "p.json")
	if err := os.WriteFile(file, []byte(small), 0o600); err != nil {
		t.Fatal(err)
	}
	got, err := plan.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	var want plan.Plan
	if err := json.Unmarshal([]byte(small), &want); err != nil {
		t.Fatal(err)
	}
	want.Positions, want.Channels[0].Via = nil, nil
	if !reflect.DeepEqual(got, &want) {
		t.Errorf("got %+v\nwant %+v", got, &want)
	}
}

func TestMistakesAreReportedWithTheirLine(t *testing.T) {
	for _, c := range []struct {
		old, edit string
		line      int
		words     string
	}{
		{`"format": 1,`, `"format": 3, "new": 1,`, 2, "use a newer xtplan"},
		{`"format": 1,`, `"format": 0,`, 2, "no format 0"},
		{`"format": 1,`, ``, 1, `"format" is missing`},
		{`"topology"`, `"network"`, 1, "not a plan"},
		{`"optimal": true,`, `"optimal": true`, 33, "not valid JSON"},
		{`"optimal": true`, `"optimal": "yes"`, 32, "true or false"},
		{`"stamp"`, `"stmap"`, 63, `did you mean "stamp"`},
		{`"stamp": true`, `"stamp": true, "stamp": false`, 63, "twice"},
		{`"in": 1, `, ``, 63, `this rule has no "in"`},
		{`"in": 1, "vl": 1`, `"in": 1, "vl": 65536`, 63, "an id from 1 to 65535"},
		{`"in": 1, "vl": 1`, `"in": 1, "vl": 0`, 63, "from 1 to 65535"},
		{`"out": [2]`, `"out": 2`, 63, "a list"},
		{`"out": [2]`, `"out": [65]`, 63, "from 1 to 64"},
		{`"port": 2`, `"port": 0`, 60, "from 1 to 64"},
		{`"peer": "imu"`, `"peer": "imo"`, 59, `did you mean "imu"`},
		{`"hub@A"`, `"hub@B"`, 57, "no switch"},
		{`"interval_ns": 1000`, `"interval_ns": 0`, 63, "interval_ns"},
		{`"burst": 2`, `"burst": -1`, 63, "burst"},
		{`"max_frame": 75`, `"max_frame": 9000`, 63, "max_frame"},
		{`"period_ns": 1000000000`, `"period_ns": 0`, 39, "period_ns"},
		{`"bound_ns": 3000000`, `"bound_ns": "3ms"`, 42, "nanoseconds"},
		{`"quorum": 1`, `"quorum": 2`, 38, "quorum"},
		{`"name": "t",` + "\n", `"name": "u",` + "\n", 35, "topology's names"},
		{`"kind": "output"`, `"kind": "input"`, 46, "no round of kind output"},
		{`"bytes": 9`, `"bytes": 1099511627776`, 48, "bytes"},
		{`"to_ns": 2000000`, `"to_ns": 1`, 48, "ends before it starts"},
		{`"kind": "input", "source"`, `"kind": "inptu", "source"`, 53, `did you mean "input"`},
		{`"task": "t"`, `"flow": "t"`, 53, "just that one"},
		{`"plane": "A"`, `"plane": ""`, 53, "no plane"},
		{`"imu": "hub"`, `"imu": "hob"`, 21, `did you mean "hub"`},
		{`"period": "1s"`, `"period": 1`, 25, "no unit"},
	} {
		_, err := plan.Parse("p.json", []byte(strings.Replace(small, c.old, c.edit, 1)))
		switch {
		case err == nil:
			t.Errorf("%s: the mistake is accepted", c.edit)
		case !strings.HasPrefix(err.Error(), fmt.Sprintf("p.json:%d:", c.line)):
			t.Errorf("%s: want line %d, got: %v", c.edit, c.line, err)
		case !strings.Contains(err.Error(), c.words):
			t.Errorf("%s: want %q, got: %v", c.edit, c.words, err)
		case strings.Contains(err.Error(), "\n"):
			t.Errorf("%s: want one mistake, got: %v", c.edit, err)
		}
	}
}

func TestInputThatIsNotAPlanIsRefused(t *testing.T) {
	for _, text := range []string{
		"", "name: capsule", "[]", "{}", "{", `{"format": 1, "topology": null}`, small[:len(small)/2],
	} {
		if p, err := plan.Parse("p.json", []byte(text)); p != nil || err == nil {
			t.Errorf("%q was read as a plan", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	testenv.Seed(f, []byte(small))
	testenv.Seed(f, []byte(`{"format": 1, "topology": {}, "tasks": [{}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := plan.Parse("p.json", data); err != nil {
			return
		}
		if once := parseAndWrite(t, data); parseAndWrite(t, []byte(once)) != once {
			t.Errorf("writing is not stable:\n%s", once)
		}
	})
}
