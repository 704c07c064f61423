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

// lost names the first value of old that now does not have. Now may have more keys.
func lost(old, now any, at string) error {
	switch old := old.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for key, value := range old {
			if err := lost(value, now[key], at+"/"+key); err != nil {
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
			if err := lost(old[i], now[i], fmt.Sprint(at, "/", i)); err != nil {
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

func decoded(t *testing.T, text []byte, err error) (value map[string]any) {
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

func TestFilesOfEveryReleasedFormatOpenWhole(t *testing.T) {
	topologies, _ := filepath.Glob("../api/v*/*.yaml")
	if len(topologies) == 0 {
		t.Fatal("there are no frozen files")
	}
	for _, path := range topologies {
		t.Run(path, func(t *testing.T) {
			stem := strings.TrimSuffix(path, ".yaml")
			frozen := func(suffix string) map[string]any {
				text, err := os.ReadFile(stem + suffix)
				return decoded(t, text, err)
			}
			xtplan := func(args ...string) map[string]any {
				text, err := exec.CommandContext(t.Context(), "xtplan", append(args, "--json")...).Output()
				return decoded(t, text, err)
			}
			keeps := func(what string, old, now any) {
				if err := lost(old, now, what); err != nil {
					t.Error(err)
				}
			}

			topo, err := topology.Parse(path, []byte(readPage(t, path)))
			if err != nil {
				t.Fatal(err)
			}
			text, err := json.Marshal(topo)
			keeps("topology", frozen(".plan.json")["topology"], decoded(t, text, err))

			// Byte for byte: guards and managers know their state folders by a digest of this.
			p, err := plan.Load(stem + ".plan.json")
			var written strings.Builder
			if err != nil || p.Write(&written) != nil || written.String() != readPage(t, stem+".plan.json") {
				t.Errorf("the plan is not written back as it was read: %v", err)
			}
			keeps("proof", true, xtplan("verify", stem+".plan.json")["holds"])
			keeps("run", "pass", xtplan("sim", stem+".plan.json", "--cycles", "20")["verdict"])
			keeps("report", frozen(".report.json"), xtplan("report", stem+".jsonl"))
		})
	}
}

func TestALostValueIsSeenAndANewKeyIsNot(t *testing.T) {
	old := decoded(t, []byte(`{"a": [{"b": 1}, 2]}`), nil)
	for now, whole := range map[string]bool{
		`{"a": [{"b": 1, "c": 0}, 2], "d": 3}`: true,
		`{"a": [{}, 2]}`:                       false,
		`{"a": [{"b": 1}]}`:                    false,
		`{"a": [{"b": 2}, 2]}`:                 false,
	} {
		if err := lost(old, decoded(t, []byte(now), nil), ""); (err == nil) != whole {
			t.Errorf("%s: %v", now, err)
		}
	}
}
