package cmd

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/topologies"
)

func saveInput(t *testing.T, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(name, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestAFileOverridesAShippedTopologyButADirectoryDoesNot(t *testing.T) {
	t.Chdir(t.TempDir())
	station, _ := topologies.Source("station")
	saveInput(t, "capsule", station)
	if err := os.Mkdir("aircraft", 0o700); err != nil {
		t.Fatal(err)
	}
	for arg, want := range map[string]string{"capsule": "station", "aircraft": "aircraft", "station": "station"} {
		if got, err := loadTopology(arg); err != nil || got.Name != want {
			t.Errorf("%s: got %v, %v", arg, got, err)
		}
	}
	const shipped = "aircraft, capsule, retrofit, station"
	if _, err := loadTopology("rover"); err == nil || !strings.Contains(err.Error(), shipped) {
		t.Errorf("got %v", err)
	}
}

func TestPlansAndTopologiesAreDistinguishedByContent(t *testing.T) {
	t.Chdir(t.TempDir())
	capsule, err := loadTopology("capsule")
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), capsule, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var written bytes.Buffer
	asJSON, err := json.Marshal(capsule)
	if err != nil {
		t.Fatal(err)
	}
	if err := p.Write(&written); err != nil {
		t.Fatal(err)
	}
	saveInput(t, "plan.yaml", written.Bytes())
	saveInput(t, "topology.plan.json", asJSON)
	for arg, wantPlan := range map[string]bool{"plan.yaml": true, "topology.plan.json": false} {
		topo, p, err := loadTopologyOrPlan(arg)
		if err != nil {
			t.Fatalf("%s: %v", arg, err)
		}
		if topo.Name != "capsule" {
			t.Errorf("%s: the topology is named %q, want capsule", arg, topo.Name)
		}
		if (p != nil) != wantPlan {
			t.Errorf("%s: read as a plan: %t, want %t", arg, p != nil, wantPlan)
		}
	}
	if _, err := loadTopology("plan.yaml"); err == nil || !strings.Contains(err.Error(), "is a plan") {
		t.Errorf("got %v", err)
	}
}

func TestANonUTF8FileIsReadWithAWarning(t *testing.T) {
	t.Chdir(t.TempDir())
	saveInput(t, "latin.yaml", []byte("# one\nnetwork: {switches: [arri\xe8re]}\n"))
	stderr, err := os.Create("stderr")
	if err != nil {
		t.Fatal(err)
	}
	defer func(old *os.File) {
		os.Stderr = old
		stderr.Close()
	}(os.Stderr)
	os.Stderr = stderr
	if got, err := loadTopology("latin.yaml"); err != nil || got.Network.Switches[0] != "arrière" {
		t.Errorf("got %v, %v", got, err)
	}
	got, _ := os.ReadFile("stderr")
	if !bytes.HasPrefix(got, []byte("warning: latin.yaml:2: this is not UTF-8")) {
		t.Errorf("standard error is %q, want a warning about the encoding", got)
	}
}
