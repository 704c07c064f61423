//go:build cases

package importer_test

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/importer"
)

// readCases returns the text of each file that matches pattern, by file name.
func readCases(t *testing.T, pattern string) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(os.Getenv("XTPLAN_CASES"), pattern))
	if len(paths) == 0 {
		t.Fatalf("set XTPLAN_CASES to the folder that holds %s", pattern)
	}
	texts := map[string]string{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[filepath.Base(path)] = string(data)
	}
	return texts
}

func TestCasesOfWOPANetGiveEveryPublishedDelay(t *testing.T) {
	texts := readCases(t, "wopanet/*")
	for name, text := range texts {
		t.Run(name, func(t *testing.T) {
			if strings.HasSuffix(name, "_res.xml") {
				expectError(t, "a:", "WOPANet's results", text)
				return
			}
			bounds := map[[2]string]time.Duration{}
			for _, f := range boundsOf(t, mustImport(t, text)) {
				bounds[[2]string{f.Name, f.To}] = f.Bound
			}
			if results, ok := texts[strings.TrimSuffix(name, ".xml")+"_res.xml"]; ok {
				expectPublished(t, results, bounds)
			}
		})
	}
}

func expectPublished(t *testing.T, results string, bounds map[[2]string]time.Duration) {
	t.Helper()
	var published struct {
		Flows []struct {
			Name    string `xml:"name,attr"`
			Targets []struct {
				Name   string  `xml:"name,attr"`
				Micros float64 `xml:"value,attr"`
			} `xml:"target"`
		} `xml:"delays>flow"`
	}
	if err := xml.Unmarshal([]byte(results), &published); err != nil {
		t.Fatal(err)
	}
	compared := 0
	for _, f := range published.Flows {
		for _, to := range f.Targets {
			compared++
			// The published figures are rounded up.
			got := bounds[[2]string{f.Name, to.Name}]
			want := time.Duration(to.Micros * 1e3)
			if got > want || got <= want-time.Microsecond {
				t.Errorf("%s to %s: got %v, published %v", f.Name, to.Name, got, want)
			}
		}
	}
	if t.Logf("%d delays", compared); compared != len(bounds) {
		t.Errorf("%d delays are published, and %d computed", compared, len(bounds))
	}
}

func countNotes(r *importer.Result, kinds ...string) (n int) {
	for _, note := range r.Notes {
		for _, kind := range kinds {
			if strings.HasPrefix(note.What, kind) {
				n += note.Count
			}
		}
	}
	return n
}

func TestCasesOfGraphMLAccountForEveryNodeAndEdge(t *testing.T) {
	for name, text := range readCases(t, "graphml/*") {
		t.Run(name, func(t *testing.T) {
			nodes := strings.Count(text, "<node ")
			edges := strings.Count(text, "<edge ")
			if nodes == 0 {
				expectError(t, "a:", "empty", text)
				return
			}
			r := mustImport(t, text)
			network := &r.Topology.Network
			stations := len(r.Topology.Nodes)
			if got := len(network.Switches) + stations + countNotes(r, "devices left out", "groups"); got != nodes {
				t.Errorf("%d of %d nodes are kept or listed", got, nodes)
			}
			dropped := countNotes(r, "cables left out", "parallel", "cables from a device")
			if got := len(network.Links) + stations + dropped; got != edges {
				t.Errorf("%d of %d edges are kept or listed", got, edges)
			}
			if strings.HasPrefix(name, "orion") && (len(network.Switches) != 15 || stations != 31) {
				t.Errorf("Orion has %d switches and %d nodes", len(network.Switches), stations)
			}
		})
	}
}

func TestCasesOfTSNKitGiveABoundForEveryStream(t *testing.T) {
	texts := readCases(t, "tsnkit/*")
	for name, text := range texts {
		t.Run(name, func(t *testing.T) {
			other := texts[strings.NewReplacer("_task", "_topo", "_topo", "_task").Replace(name)]
			rows := text
			if strings.Contains(name, "_topo") {
				rows = other
			}
			got := len(boundsOf(t, mustImport(t, text, other)))
			want := strings.Count(strings.TrimSpace(rows), "\n")
			if got != want {
				t.Errorf("%d bounds for %d streams", got, want)
			}
		})
	}
}
