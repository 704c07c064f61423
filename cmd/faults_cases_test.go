//go:build cases

package cmd

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// TestCasesOfTimingAndOfTheChecker runs one script for each row of the first two tables of
// faults/README.md. A script finds the rows' inputs in $FAULTS.
func TestCasesOfTimingAndOfTheChecker(t *testing.T) {
	faults, _ := filepath.Abs(filepath.Join(os.Getenv("XTPLAN_CASES"), "faults"))
	if _, err := os.Stat(faults); err != nil {
		t.Fatalf("set XTPLAN_CASES to the folder that holds faults/: %v", err)
	}
	examples, _ := filepath.Abs("../examples")
	testscript.Run(t, testscript.Params{
		Dir: "testdata/cases",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": wantStatus, "replace": replaceInFile, "within-bounds": wantFlowsWithinBounds,
		},
		Condition: testenv.Condition,
		Setup: func(env *testscript.Env) error {
			env.Setenv("FAULTS", faults)
			env.Setenv("EXAMPLES", examples)
			return nil
		},
	})
}

// wantFlowsWithinBounds checks the JSON report on standard output: no flow took longer than its bound.
func wantFlowsWithinBounds(ts *testscript.TestScript, _ bool, _ []string) {
	var report checker.Report
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &report))
	if len(report.Flows) == 0 {
		ts.Fatalf("the report has no flows")
	}
	for _, f := range report.Flows {
		if f.Max == 0 || f.Max > f.Bound {
			ts.Fatalf("flow %s took up to %v, and its bound is %v", f.Name, f.Max, f.Bound)
		}
	}
}
