//go:build cases

package cmd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/results/diagram"
)

func TestImportedNetworksAreDrawnWithoutOverlappingLabels(t *testing.T) {
	graphs, _ := filepath.Glob(filepath.Join(os.Getenv("XTPLAN_CASES"), "graphml", "*.graphml"))
	tables, _ := filepath.Glob(filepath.Join(os.Getenv("XTPLAN_CASES"), "tsnkit", "*_topo.csv"))
	if len(graphs) == 0 || len(tables) == 0 {
		t.Fatal("XTPLAN_CASES names no folder of cases")
	}
	for _, file := range append(graphs, tables...) {
		if strings.Contains(filepath.Base(file), "empty") { // import refuses it
			continue
		}
		path := filepath.Join(t.TempDir(), "imported.yaml")
		args := []string{"import", "-o", path, file}
		if stem, paired := strings.CutSuffix(file, "_topo.csv"); paired {
			args = append(args, stem+"_task.csv")
		}
		runInProcess(t, args...)
		topo, err := loadTopology(path)
		if err != nil {
			t.Fatal(err)
		}
		labels := diagram.Network(diagram.View{Topology: topo}).Texts
		if want := len(topo.Network.Switches) + len(topo.Nodes); len(labels) < want {
			t.Errorf("%s has %d labels for %d names", file, len(labels), want)
		}
		for i, a := range labels {
			for _, b := range labels[:i] {
				if a.Box.Overlaps(b.Box) {
					t.Errorf("%s: %q overlaps %q", file, a.Text, b.Text)
				}
			}
		}
	}
}
