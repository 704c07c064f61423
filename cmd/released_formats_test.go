package cmd

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// checkPreserved returns an error that names the first value of old that is missing or different
// in now. Additional keys in now are allowed.
func checkPreserved(old, now any, at string) error {
	switch old := old.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for key, value := range old {
			if err := checkPreserved(value, now[key], at+"/"+key); err != nil {
				return err
			}
		}
		return nil
	case []any:
		now, _ := now.([]any)
		if len(now) != len(old) {
			return fmt.Errorf("%s had %d items, and has %d", at, len(old), len(now))
		}
		for i := range old {
			if err := checkPreserved(old[i], now[i], fmt.Sprint(at, "/", i)); err != nil {
				return err
			}
		}
		return nil
	}
	if !reflect.DeepEqual(old, now) {
		return fmt.Errorf("%s was %v, and is %v", at, old, now)
	}
	return nil
}

func decodeJSON(t *testing.T, text []byte, err error) (value map[string]any) {
	t.Helper()
	if err == nil {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		err = decoder.Decode(&value)
	}
	if err != nil {
		t.Fatalf("%v\n%.2000s", err, text)
	}
	return value
}

func TestFilesOfEveryReleasedFormatAreReadWithoutLoss(t *testing.T) {
	topologies, _ := filepath.Glob("../api/v*/*.yaml")
	if len(topologies) == 0 {
		t.Fatal("there are no frozen files")
	}
	for _, path := range topologies {
		t.Run(path, func(t *testing.T) {
			stem := strings.TrimSuffix(path, ".yaml")
			frozen := func(suffix string) map[string]any {
				text, err := os.ReadFile(stem + suffix)
				return decodeJSON(t, text, err)
			}
			xtplan := func(args ...string) map[string]any {
				text, err := exec.CommandContext(t.Context(), "xtplan", append(args, "--json")...).Output()
				return decodeJSON(t, text, err)
			}
			wantPreserved := func(what string, old, now any) {
				if err := checkPreserved(old, now, what); err != nil {
					t.Error(err)
				}
			}

			topo, err := topology.Parse(path, []byte(readPage(t, path)))
			if err != nil {
				t.Fatal(err)
			}
			text, err := json.Marshal(topo)
			wantPreserved("topology", frozen(".plan.json")["topology"], decodeJSON(t, text, err))

			// The plan must round-trip byte for byte, because guards and managers identify their
			// state folders by its digest.
			p, err := plan.Load(stem + ".plan.json")
			if err != nil {
				t.Fatal(err)
			}
			var written strings.Builder
			if err := p.Write(&written); err != nil {
				t.Fatal(err)
			}
			if written.String() != readPage(t, stem+".plan.json") {
				t.Error("the plan is not written back as it was read")
			}
			wantPreserved("proof", true, xtplan("verify", stem+".plan.json")["holds"])
			wantPreserved("run", "pass", xtplan("sim", stem+".plan.json", "--cycles", "20")["verdict"])
			wantPreserved("report", frozen(".report.json"), xtplan("report", stem+".jsonl"))
		})
	}
}

func TestCheckPreservedReportsLostValuesButNotNewKeys(t *testing.T) {
	old := decodeJSON(t, []byte(`{"a": [{"b": 1}, 2]}`), nil)
	for now, preserved := range map[string]bool{
		`{"a": [{"b": 1, "c": 0}, 2], "d": 3}`: true,
		`{"a": [{}, 2]}`:                       false,
		`{"a": [{"b": 1}]}`:                    false,
		`{"a": [{"b": 2}, 2]}`:                 false,
	} {
		if err := checkPreserved(old, decodeJSON(t, []byte(now), nil), ""); (err == nil) != preserved {
			t.Errorf("%s: %v", now, err)
		}
	}
}
