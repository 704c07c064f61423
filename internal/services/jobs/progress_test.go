package jobs

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
)

func TestEachTaskIsComputedOnceOnItsOwnVersionOfTheState(t *testing.T) {
	var tasks [][]byte
	for i := range 40 {
		tasks = append(tasks, rootsTask(job.Kind(i%4), 500*i, i%7)) // every fourth is invalid
	}
	r := (&rig{executors: 3, outputs: 2, tasks: tasks}).start(t).finish(100)
	computed := slices.DeleteFunc(r.events, func(e record.Event) bool { return e.Cause != "computed" })
	if len(computed) != 20 || len(r.results[1]) != 20 {
		t.Errorf("20 tasks were computed %d times, and out2 has %d", len(computed), len(r.results[1]))
	}
}

func TestANegligentLeaderIsReplaced(t *testing.T) {
	r := (&rig{tasks: makeTasks(4, large), alterMessage: dropMessages(servicespec.Results, "v1")}).start(t).finish(200)
	if deposed := r.eventsOf("v3", "deposed"); len(deposed) != 1 {
		t.Errorf("%d leaders were replaced, want 1", len(deposed))
	} else if deposed[0].Peer != "v1" {
		t.Errorf("the leader %s was replaced, want v1", deposed[0].Peer)
	}
}

func TestAnOutputThatReplacesFPlusOneLeadersIsIgnored(t *testing.T) {
	r := &rig{outputs: 2, tasks: makeTasks(4, small), alterItems: itemHooks{"out2": func([]item) []item {
		return []item{{tag: tagComplaint}}
	}}}
	if deposed := r.start(t).finish(100).run(50).eventsOf("v3", "deposed"); len(deposed) != 2 {
		t.Errorf("it deposed %d leaders", len(deposed))
	}
}

// Only v2 gets the chunks, and v1 is silent, so f+1 verdicts need v3's.
func TestAChunkThatOneCorrectVerifierGotIsRecovered(t *testing.T) {
	r := (&rig{
		tasks:        makeTasks(1, large),
		timeout:      time.Minute,
		alterMessage: dropMessages(servicespec.Chunks, "e1", "v1", "v3"),
		alterItems:   itemHooks{"v1": sendNothing},
	}).start(t).finish(100)
	if got := r.eventsOf("v3", "recovered"); len(got) != 3 {
		t.Errorf("v3 recovered %d chunks, want 3", len(got))
	} else if got[0].Peer != "v2" {
		t.Errorf("v3 recovered a chunk from %s, want v2", got[0].Peer)
	}
}

func TestATaskIsReassignedAfterTwiceAsLongEachTime(t *testing.T) {
	r := &rig{
		executors:  4,
		tasks:      makeTasks(1, small),
		alterItems: itemHooks{"e1": sendNothing, "e2": sendNothing, "e3": sendNothing},
	}
	r.start(t).finish(200)
	last := r.eventsOf("v1", "ordered")[0].At
	waits := []int{}
	for _, e := range r.eventsOf("v1", "reassigned") {
		waits = append(waits, int(e.At-last))
		last = e.At
	}
	// The timeout is 10 cycles, plus 6 for the messages. Starting the timer and exceeding it take one more each.
	if want := []int{16 + 2, 32 + 2, 64 + 2}; !slices.Equal(waits, want) {
		t.Errorf("it waited %v cycles, want %v", waits, want)
	}
	r.wantBarred(noMisbehavior)
}

func TestVerifiersComputeWhatNoExecutorWill(t *testing.T) {
	r := (&rig{
		executors:    2,
		tasks:        makeTasks(3, small),
		alterItems:   itemHooks{"e1": sendNothing},
		alterMessage: dropMessages(servicespec.Chunks, "e2"),
	}).start(t).finish(300)
	if got := r.eventsOf("v2", "computed"); len(got) != 3 {
		t.Errorf("v2 computed %d tasks", len(got))
	}
}

func TestTasksDoNotQueueForExecutorsThatKeepTimingOut(t *testing.T) {
	r := &rig{
		executors:  3,
		tasks:      makeTasks(40, small),
		alterItems: itemHooks{"e1": sendNothing, "e2": sendNothing, "e3": sendNothing},
	}
	r.start(t).finish(300)
}

func TestASilentOutputDelaysNoOther(t *testing.T) {
	(&rig{outputs: 2, tasks: makeTasks(100, small), alterItems: itemHooks{"out2": sendNothing}}).start(t).finish(400)
}

func TestARestartedExecutorCatchesUpFromTheLog(t *testing.T) {
	r := (&rig{executors: 2, tasks: makeTasks(80, small)}).start(t).run(30)
	r.boot(r.machines["e1"].Config)
	r.events = nil
	r.finish(300).wantBarred(noMisbehavior)
	if !slices.ContainsFunc(r.eventsOf("e1", "computed"), func(e record.Event) bool { return e.Count > 70 }) {
		t.Error("e1 computed none of the last tasks")
	}
}

// quirkyApp is the built-in app, except that a task's second byte can ask for a panic or a long duration.
type quirkyApp struct{ builtin.Roots }

const (
	panicInKind = 200 + iota
	panicInUpdate
	panicInCompute
	panicInSize
	hardToCompute
	hardToCheck
)

func quirk(which int) []byte { return rootsTask(job.Update|job.Compute, which<<8, small) }

func panicAt(task []byte, which byte) {
	if task[1] == which {
		panic("as asked")
	}
}

func (q quirkyApp) Kind(task []byte) job.Kind {
	panicAt(task, panicInKind)
	return q.Roots.Kind(task)
}

func (q quirkyApp) State(j job.Job) (job.State, error) {
	state, err := q.Roots.State(j)
	return quirkyState{state}, err
}

type quirkyState struct{ job.State }

func (s quirkyState) Update(task []byte) job.State {
	panicAt(task, panicInUpdate)
	return quirkyState{s.State.Update(task)}
}

func (s quirkyState) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	panicAt(task, panicInCompute)
	return s.State.Compute(ctx, task, emit)
}

func (s quirkyState) Size(task []byte) int {
	panicAt(task, panicInSize)
	return s.State.Size(task)
}

func (quirkyState) Times(task []byte) (compute, verify time.Duration) {
	switch task[1] {
	case hardToCompute:
		return 4 * period, 0
	case hardToCheck:
		return period, 2 * period
	}
	return 0, 0
}

func TestAnAppThatPanicsCostsOnlyThatTask(t *testing.T) {
	tasks := append([][]byte{
		quirk(panicInKind), quirk(panicInUpdate), quirk(panicInCompute), quirk(panicInSize),
	}, makeTasks(3, small)...)
	r := (&rig{executors: 2, app: quirkyApp{}, tasks: tasks}).start(t).finish(300)
	r.wantBarred(noMisbehavior)
	switch got := r.results[0]; {
	case len(got) != 6:
		t.Errorf("got %d results, want 6", len(got))
	case !got[1].Failed:
		t.Error("the task that panicked in Compute did not fail")
	case len(got[2].Records) != small:
		t.Errorf("the task that panicked in Size has %d records, want %d", len(got[2].Records), small)
	}
	if !slices.ContainsFunc(r.warnings, func(w string) bool { return strings.HasPrefix(w, "e1: task 0: update") }) {
		t.Errorf("warnings: %q", r.warnings)
	}
}

func TestIdleVerifiersExecuteAndTurnBackWhenNeeded(t *testing.T) {
	tasks := append(slices.Repeat([][]byte{quirk(hardToCompute)}, 40),
		slices.Repeat([][]byte{quirk(hardToCheck)}, 60)...)
	r := (&rig{groups: 2, app: quirkyApp{}, tasks: tasks, timeout: time.Second}).start(t).finish(400)
	got := r.eventsOf("v1", "switched")
	switch {
	case len(got) < 2:
		t.Errorf("roles were switched %d times, want at least 2", len(got))
	case got[0].Peer != "v4, v5, v6" || got[0].Text != record.Computing:
		t.Errorf("first %s switched to %s, want the second group to compute", got[0].Peer, got[0].Text)
	case got[1].Text != record.Verifying:
		t.Errorf("then %s switched to %s, want it to verify again", got[1].Peer, got[1].Text)
	}
	if len(r.eventsOf("v5", "computed")) == 0 || len(r.eventsOf("v2", "computed")) > 0 {
		t.Errorf("v5 computed %d tasks, and the coordinator v2 %d",
			len(r.eventsOf("v5", "computed")), len(r.eventsOf("v2", "computed")))
	}
}

func TestTheVerifiersBacklogDoesNotTimeOutExecutors(t *testing.T) {
	r := (&rig{
		executors: 3,
		app:       quirkyApp{},
		tasks:     slices.Repeat([][]byte{quirk(hardToCheck)}, 80),
		timeout:   400 * time.Millisecond,
	}).start(t).finish(400)
	if got := r.eventsOf("v1", "reassigned"); len(got) > 0 {
		t.Errorf("%d tasks were reassigned", len(got))
	}
}

// countTaskState counts everything that a node keeps for tasks, apart from the log.
func countTaskState(m *Machine) (n int) {
	n = len(m.logFollower.copies) + len(m.sender.pending)
	if m.coordinator != nil {
		n += len(m.coordinator.open)
	}
	if m.outputRole != nil {
		n += len(m.outputRole.pending)
	}
	if w := m.workerRole; w != nil {
		n += len(w.tasks) + len(w.newChunks.queue) + len(w.resentChunks.queue) + w.appQueue.queuedCount() +
			len(w.appQueue.callbacks)
		if w.verifier != nil {
			n += len(w.verifier.verifications) + len(w.verifier.outgoing.queue)
		}
	}
	return n
}

func TestNodesKeepOnlyOpenTasks(t *testing.T) {
	r := (&rig{
		executors:    2,
		tasks:        makeTasks(600, small),
		alterMessage: dropMessages(servicespec.Chunks, "e1", "v1"),
	}).start(t)
	for cycle := 0; len(r.results[0]) < len(r.expected) && cycle < 2000; cycle++ {
		r.step()
		for name, m := range r.machines {
			if countTaskState(m) > 200 {
				t.Fatalf("%s holds %d things in cycle %d", name, countTaskState(m), cycle)
			}
		}
	}
	for name, m := range r.finish(1).machines {
		if countTaskState(m) > 0 {
			t.Errorf("%s holds %d things after the last task", name, countTaskState(m))
		}
	}
}

func TestTheLogIsBoundedAtBothEnds(t *testing.T) {
	var j taskLog
	f := (&rig{}).start(t).machines["e1"].logFollower
	for i := range uint64(retainedEntries + 100) {
		j.add(entry{tag: tagFinished, task: i}, nil)
		j.sent = j.send(i, func(message []byte) bool {
			f.receive(0, message) // copies from only one coordinator, which the follower can never apply
			return true
		})
	}
	if len(j.entries) != retainedEntries || len(f.copies) != maxLookAhead {
		t.Errorf("a coordinator keeps %d entries, and a follower %d", len(j.entries), len(f.copies))
	}
}
