package checker

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/results/record"
)

// write writes the record of some nodes into a folder. It has no last line if end is nil.
func (tr *trial) write(dir string, nodes []string, end *record.End) {
	var out bytes.Buffer
	w := record.NewWriter(&out, tr.run, nodes)
	for i := range tr.events {
		if slices.Contains(nodes, tr.events[i].Node) {
			w.Event(&tr.events[i])
		}
	}
	err := w.Flush()
	if end != nil {
		err = w.Close(*end)
	}
	if err != nil || os.WriteFile(filepath.Join(dir, nodes[0]+".jsonl"), out.Bytes(), 0o600) != nil {
		tr.Fatal("cannot write the record of", nodes)
	}
}

func (tr *trial) checkFolder(dir string) *Report {
	r, err := CheckFiles([]string{dir}, tr.faulty)
	if err != nil {
		tr.Fatal(err)
	}
	return r
}

// checkHead checks one record that holds the run's first events, and no last line.
func (tr *trial) checkHead(events int) *Report {
	head, dir := *tr, tr.TempDir()
	head.events = tr.events[:events]
	head.write(dir, tr.run.Nodes(), nil)
	return tr.checkFolder(dir)
}

// checkWithOneCut checks a record of each node, of which one ends before the given cycle.
func (tr *trial) checkWithOneCut(cut string, cycle int64, othersEnd *record.End) *Report {
	dir := tr.TempDir()
	tr.remove(cut, cycle, record.Forever)
	for _, node := range tr.run.Nodes() {
		tr.write(dir, []string{node}, othersEnd)
	}
	tr.write(dir, []string{cut}, nil)
	return tr.checkFolder(dir)
}

const eventsPerCycle = 9

func wantCounts(t *testing.T, r *Report, cycles int64) {
	t.Helper()
	task := r.Tasks[0]
	if task.Cycles != cycles {
		t.Errorf("checked %d cycles, want %d", task.Cycles, cycles)
	}
	if task.WrongOutputs+task.MissedOutputs+task.LateCycles > 0 {
		t.Errorf("invented %d wrong outputs, %d missed outputs and %d late cycles",
			task.WrongOutputs, task.MissedOutputs, task.LateCycles)
	}
}

func TestARecordCutAnywhereIsIncompleteAndInventsNothing(t *testing.T) {
	for _, fabric := range []record.Fabric{record.Simulator, record.Hosts} {
		tr := newTrial(t, fabric)
		for events := range 3 * eventsPerCycle {
			r := tr.checkHead(events)
			wantVerdict(t, r, Incomplete, "cut short")
			wantCounts(t, r, int64(events/eventsPerCycle))
		}
		wantVerdict(t, tr.checkHead(len(tr.events)), Incomplete, "cut short")
	}
}

func TestAFailureInARecordThatIsCutShortStillFails(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.change("a1", 9, 9, actWrongly)
	wantVerdict(t, tr.checkHead(10*eventsPerCycle), Fail, "in cycle 9")
}

func TestARunThatEndsEarlyIsIncomplete(t *testing.T) {
	tr := newTrial(t, record.LabXDP)
	tr.run.Cycles++
	tr.want(Incomplete, "the records end after 128 of 129 cycles")
}

func TestOneShortRecordLeavesTheOthersJudged(t *testing.T) {
	for _, cut := range []string{"s1", "r1", "a1"} {
		tr := newTrial(t, record.Hosts)
		// After the cut, the selected value lies in range only by s1, and only r1 produces the output.
		tr.faulty = map[string][]string{"s1": {"s2"}, "r1": {"r2", "r3"}}[cut]
		r := tr.checkWithOneCut(cut, 30, &record.End{At: tr.run.End()})
		wantVerdict(t, r, Incomplete, "in cycle 30, the record of "+cut+" has ended")
		wantCounts(t, r, trialCycles)
	}
	tr := newTrial(t, record.Hosts)
	tr.change("r2", 90, 90, divergeState)
	wantVerdict(t, tr.checkWithOneCut("a1", 30, &record.End{At: tr.run.End()}), Fail, "in cycle 90")
}

func TestTheShortRecordOfAFaultyNodeIsNotMissed(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.faulty = []string{"a1"}
	wantVerdict(t, tr.checkWithOneCut("a1", 30, &record.End{At: tr.run.End()}), Pass, "")
	r := tr.checkWithOneCut("a1", 30, nil)
	wantCounts(t, r, trialCycles)
}

func TestAnOpenEndedRunPassesForTheSpanThatItCovers(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.run.Cycles = 0
	for _, node := range tr.run.Nodes() {
		tr.remove(node, 0, 3)
	}
	r := tr.checkWithOneCut("a1", 40, nil)
	wantVerdict(t, r, Pass, "")
	wantCounts(t, r, 36)
	if want := (Span{From: 100 * ms, To: 1000 * ms, OpenEnded: true}); r.Span != want {
		t.Errorf("the span is %+v, want %+v", r.Span, want)
	}
	wantUnchecked(t, r, "the first 4 cycles")
	wantUnchecked(t, r, "the cycles from 40 on, which the record of a1 lacks")
	wantVerdict(t, tr.checkHead(0), Incomplete, "no whole cycle")
}

func TestARecordThatEndsLongBeforeTheOthersOfAnOpenEndedRunIsCutShort(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.run.Cycles = 0
	tr.run.Tasks[0].Period = maxStopSpread / 50
	wantVerdict(t, tr.checkWithOneCut("a1", 40, nil), Incomplete, "the record of a1 has ended")
}

func TestASimulationsRecordWithAGapIsIncomplete(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.remove("a1", 7, 7)
	wantCounts(t, tr.want(Incomplete, "in cycle 7, the record lacks the events of a1"), trialCycles)

	tr, dir := newTrial(t, record.Simulator), t.TempDir()
	tr.events = tr.events[5*eventsPerCycle:]
	tr.write(dir, tr.run.Nodes(), &record.End{At: tr.run.End()})
	wantVerdict(t, tr.checkFolder(dir), Incomplete, "in cycle 0")
}

func TestATaskWithoutACorrectNodeToJudgeItByIsIncomplete(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.faulty = []string{"a1", "a2", "a3", "r1", "r2"}
	tr.want(Pass, "") // the range of r3's input can be checked
	tr.faulty = append(tr.faulty, "r3")
	tr.want(Incomplete, "nothing was checked")
}

func TestEveryCheckThatCannotBeMadeIsNamed(t *testing.T) {
	for text, prepare := range map[string]func(*trial){
		"agreement, in 5 of 128 cycles": func(tr *trial) {
			tr.inject("r1", 0, 9)
			tr.inject("r2", 5, 20)
		},
		"the outputs, in 128 of 128":       func(tr *trial) { tr.faulty = []string{"a1", "a2", "a3"} },
		"the input's range, in 128 of 128": func(tr *trial) { tr.faulty = []string{"s1", "s2", "s3"} },
		"the app gave no value a rank": func(tr *trial) {
			for i := range tr.events {
				tr.events[i].Rank = 0
			}
		},
		"execution times": func(tr *trial) {
			for i := range tr.events {
				tr.events[i].Took = 0
			}
		},
		"flows: the run did not carry them": func(tr *trial) { tr.setTopology(trialFlow) },
		"managers: that their logs agree": func(tr *trial) {
			tr.withManagers().faulty = []string{"m1", "m2"}
		},
		"only what correct requesters asked for": func(tr *trial) {
			tr.withManagers().serve("m1", 3, record.EntryLogged{Kind: "refused"})
		},
	} {
		tr := newTrial(t, record.Hosts)
		prepare(tr)
		wantUnchecked(t, tr.want(Pass, ""), text)
	}
}

func TestGuardsWithoutARecordAreNamed(t *testing.T) {
	tr := newTrial(t, record.Hosts).withManagers()
	dir := t.TempDir()
	tr.write(dir, tr.run.Nodes(), &record.End{At: tr.run.End()})
	wantUnchecked(t, tr.checkFolder(dir), "guards without a record: guard:a:A, guard:a:B")
}
