package record

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

func TestARestartedNodeKeepsItsRecordHoweverThatWasTruncated(t *testing.T) {
	run := Run{
		Plan:  "p",
		Start: time.Hour,
		Tasks: []Task{{Task: plan.Task{Period: time.Second, Rounds: []plan.Round{{Kind: plan.Output}}}}},
	}
	path := filepath.Join(t.TempDir(), "fc1.jsonl")
	runAgent := func(cycle int64, last string) {
		file, err := Open(path, &run, "fc1")
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		w := NewWriter(file, &run, []string{"fc1"})
		w.Event(&Event{Node: "fc1", Kind: Committed, Cycle: cycle})
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		if _, err := file.WriteString(last); err != nil {
			t.Fatal(err)
		}
	}
	want := func(cycles ...int64) {
		t.Helper()
		file, _ := os.Open(path)
		defer file.Close()
		r, err := NewReader(path, file)
		var got []int64
		for e := new(Event); err == nil; {
			if err = r.Next(e); err == nil {
				got = append(got, e.Cycle)
			}
		}
		if !errors.Is(err, io.EOF) || !slices.Equal(got, cycles) {
			t.Fatalf("read the cycles %v and then %v, want %v and then EOF", got, err, cycles)
		}
	}
	runAgent(1, `{"node":"fc1","ev`)
	want(1)
	runAgent(2, `{"end":{"at_ns":1}}`+"\n")
	runAgent(3, "\x00\x00\x00\x00ode\":\"fc1\"}\n\x00\x00")
	want(1, 2, 3)
	runAgent(4, "")
	want(1, 2, 3, 4)
	run.Start *= 2
	runAgent(5, "")
	want(5)
}
