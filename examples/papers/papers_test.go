package main

import (
	"bytes"
	"encoding/csv"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/xtplan/xtplan/planner/topology"
)

func runQuick(t *testing.T, name string) []*figure {
	t.Helper()
	r, err := experiments[name].run(t.Context(), quick)
	if err != nil {
		t.Fatal(err)
	}
	return r.figures
}

// checkAscending checks that each series is never above the next, and is below it at some point.
func checkAscending(t *testing.T, f *figure, panel string, series ...string) {
	t.Helper()
	for i := range series[1:] {
		low := f.ys(panel, series[i])
		high := f.ys(panel, series[i+1])
		neverAbove := slices.EqualFunc(low, high, func(l, h float64) bool { return l <= h })
		if len(low) == 0 || slices.Equal(low, high) || !neverAbove {
			t.Errorf("%s, %s: %s has %v, and %s has %v", f.name, panel, series[i], low, series[i+1], high)
		}
	}
}

func TestCrossTalkLatencyIsBetweenNoBFTAndRoundBasedProtocols(t *testing.T) {
	f := runQuick(t, "latency")[0]
	checkAscending(t, f, "f=1 g=2", "nobft", "crosstalk", "sm")
	checkAscending(t, f, "f=2 g=2", "nobft", "crosstalk", "igor", "sm")
	if one, two := f.ys("f=2 g=1", "sm"), f.ys("f=2 g=2", "sm"); !slices.Equal(one, two) {
		t.Errorf("a third plane changes sm from %v to %v", one, two)
	}
}

func TestIGORHidesAgreementBehindALongExecution(t *testing.T) {
	figures := runQuick(t, "igor-latency")
	checkAscending(t, figures[0], "f=2", "norep", "igor", "tc", "om")
	checkAscending(t, figures[1], "f=2", "igor", "tc", "om")
	// The bound is one 2 ms slot for the input, 22 ms of execution, and one slot for the output.
	if igor, alone := figures[0].ys("f=2", "igor")[3], figures[0].ys("f=2", "norep")[3]; igor != 26 || alone != 26 {
		t.Errorf("igor takes %v ms, and norep %v", igor, alone)
	}
}

func TestAReplicaReceivesThreeCopiesOrTen(t *testing.T) {
	f := runQuick(t, "traffic")[0]
	copies := f.ys(f.panels()[0], "crosstalk")
	floats.Div(copies, f.ys(f.panels()[0], "nobft"))
	if !floats.EqualApprox(copies, []float64{3, 10, 3, 10}, 1e-9) { // CrossTalk, section 4.1
		t.Errorf("got %v", copies)
	}
}

func TestFasterProtocolsScheduleMoreTaskSets(t *testing.T) {
	figures := runQuick(t, "schedulability")
	checkAscending(t, figures[0], "f=2 g=1, one core", "sm", "crosstalk", "nobft")
	checkAscending(t, figures[1], "f=2 g=1, three cores", "sm+igor", "crosstalk", "nobft")
	if shares := figures[1].ys("f=1 g=1, three cores", "nobft"); slices.Min(shares) != 1 {
		t.Errorf("every set is drawn to suit nobft, but it runs %v", shares)
	}
}

func TestIGORTradesCapacityForTaskSets(t *testing.T) {
	figures := runQuick(t, "igor-schedulability")
	checkAscending(t, figures[0], "f=1", "om", "om+igor")
	checkAscending(t, figures[0], "f=2", "tc", "tc+igor")
	used, left := figures[1].values("f=1", "om")
	if with := figures[1].ys("f=1", "om+igor"); math.Abs(used[1]+left[1]-1) > 1e-9 || with[1] >= left[1] {
		t.Errorf("at %v, om leaves %v and om+igor %v", used, left, with)
	}
}

func TestSchedulerFitsMoreThanTheHeuristicAndIsDeterministic(t *testing.T) {
	f := runQuick(t, "scheduler")[0]
	checkAscending(t, f, "three cores, any sets", "xtplan"+heuristicSuffix, "xtplan")
	if !reflect.DeepEqual(f, runQuick(t, "scheduler")[0]) {
		t.Error("one seed gives two results")
	}
}

func TestTaskSetsMeetTheirUtilisation(t *testing.T) {
	loops, err := placedLoops(t.Context(), quick, tolerance{1, 1})
	if err != nil {
		t.Fatal(err)
	}
	for tenth := 1; tenth <= tenths; tenth++ {
		w := workload{loops, topology.NoBFT, 3, tenth%2 == 0}
		load := 0.0
		for _, drawn := range w.drawSet(quick.random(tenth), tenth) {
			task := drawn.withProtocol(w.base)
			load += float64(task.Execute.To-task.Execute.From) / float64(task.Period)
			if task.Deadline > task.Period || w.feasible && task.Deadline < task.Bound {
				t.Errorf("a task with a bound of %v has %v of %v", task.Bound, task.Deadline, task.Period)
			}
		}
		if math.Abs(load-0.3*float64(tenth)) > 1e-9 {
			t.Errorf("%d tenths of three cores come to %v", tenth, load)
		}
	}
}

func TestCommandWritesATableAndAPictureOfEachFigure(t *testing.T) {
	var out, errs bytes.Buffer
	dir := filepath.Join(t.TempDir(), "new")
	status := run(t.Context(), []string{"-quick", "-out", dir}, &out, &errs)
	if status != 0 || !strings.Contains(out.String(), "12.83×") {
		t.Fatalf("status %d\n%s%s", status, &out, &errs)
	}
	tables, _ := filepath.Glob(filepath.Join(dir, "*.csv"))
	if len(tables) < len(experiments) {
		t.Errorf("only %q were written", tables)
	}
	for _, table := range tables {
		text, _ := os.ReadFile(table)
		rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
		switch {
		case err != nil:
			t.Errorf("%s: %v\n%s", table, err, text)
		case len(rows) < 2:
			t.Errorf("%s has no data:\n%s", table, text)
		case bytes.Contains(text, []byte("NaN")):
			t.Errorf("%s contains NaN:\n%s", table, text)
		}
		picture, _ := os.ReadFile(strings.TrimSuffix(table, "csv") + "png")
		if _, err := png.Decode(bytes.NewReader(picture)); err != nil {
			t.Errorf("the picture of %s: %v", table, err)
		}
	}
}

func TestUnknownExperimentIsRejectedBeforeAnyWork(t *testing.T) {
	var out, errs bytes.Buffer
	dir := filepath.Join(t.TempDir(), "new")
	status := run(t.Context(), []string{"-out", dir, "traffic", "latncy"}, &out, &errs)
	if status != 2 {
		t.Errorf("the exit status is %d, want 2", status)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("the output directory was created")
	}
	if !strings.Contains(errs.String(), `"latncy"`) {
		t.Errorf("the error does not name the experiment:\n%s", &errs)
	}
}
