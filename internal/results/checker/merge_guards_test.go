package checker

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestAGuardsRecordCountsOnlyWithinTheRun(t *testing.T) {
	dir := t.TempDir()
	guard := servicespec.GuardName("fwd@A")
	run := record.Run{
		Plan:   "p",
		Fabric: "hosts",
		Start:  time.Hour,
		Cycles: 10_000,
		Guards: []string{guard, servicespec.GuardName("aft@A")},
		Flows:  []record.Flow{{Name: "video", From: "mgr", BAG: time.Millisecond}},
		Services: []record.Service{
			{Service: plan.Service{Name: servicespec.Management, Period: time.Second}, Nodes: []string{"mgr", "ops"}},
		},
		Topology: []byte(`{"managers": {"nodes": ["mgr"], "requesters": ["ops"]}}`),
	}
	write := func(file string, run record.Run, node string, events ...record.Event) {
		var text strings.Builder
		w := record.NewWriter(&text, &run, []string{node})
		for _, e := range events {
			e.Node, e.Kind = node, record.Served
			w.Event(&e)
		}
		if w.Close(record.End{At: time.Hour + time.Minute}) != nil ||
			os.WriteFile(filepath.Join(dir, file), []byte(text.String()), 0o600) != nil {
			t.Fatal("cannot write", file)
		}
	}
	table := func(cause, sw string, digest record.Digest, at time.Duration) record.Event {
		return record.Event{Cause: cause, Peer: sw, Count: 1, Output: digest, At: at}
	}
	write("mgr.jsonl", run, "mgr", table("voted", "fwd@A", 1, time.Hour), table("voted", "aft@A", 1, time.Hour))
	run.Start, run.Cycles = 0, 0
	for at, violations := range map[time.Duration]int{time.Minute: 0, time.Hour + time.Second: 1, 2 * time.Hour: 0} {
		write("guard.jsonl", run, guard, table("installed", "fwd@A", 1, time.Hour+1),
			table("installed", "fwd@A", 2, at))
		r, err := CheckFiles([]string{dir}, nil)
		if err != nil {
			t.Fatal(err)
		}
		if got := r.Management.Violations; len(got) != violations {
			t.Errorf("a table without a vote at %v gave the violations %q, want %d", at, got, violations)
		}
		if slices.Contains(r.Management.Behind, "aft@A") {
			t.Error("aft@A is listed as behind, although its guard has no record")
		}
	}
	if _, err := CheckFiles([]string{filepath.Join(dir, "guard.jsonl")}, nil); err == nil ||
		!strings.Contains(err.Error(), "guards alone") {
		t.Errorf("a guard's record alone gave %v", err)
	}
}
