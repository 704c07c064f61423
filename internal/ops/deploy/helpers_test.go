package deploy

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// oddNodes are the replicas of testdata/rack.yaml.
var oddNodes = []string{"fc1", "{{ fc2 }}", "-f'c \"3\" `\\é"}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t testing.TB, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(data)
}

func routePlan(t testing.TB, source string) *plan.Plan {
	topo, err := topology.Parse("rack.yaml", []byte(source))
	must(t, err)
	p, err := planner.Route(context.Background(), topo, planner.Options{})
	must(t, err)
	return p
}

// parseHosts parses a hosts file that installs a fake program, which is quicker to copy than a real one.
func parseHosts(t testing.TB, p *plan.Plan, hosts string) (*Rack, error) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "program"), []byte("\x7fELF"), 0o600))
	return Parse(filepath.Join(dir, "hosts.yaml"), []byte(hosts+"install: program\n"), p)
}

func writeDeployment(t testing.TB, hosts string) string {
	rack, err := parseHosts(t, routePlan(t, read(t, "testdata/rack.yaml")), hosts)
	must(t, err)
	folder := filepath.Join(t.TempDir(), "out")
	must(t, rack.Write(folder))
	return folder
}
