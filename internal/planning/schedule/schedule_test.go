package schedule

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	ampleSteps = 5_000_000
	// hyperperiod is a multiple of every period of randomSet, in ticks.
	hyperperiod = 24
)

func task(period, lead, length time.Duration, width int, replicas ...string) plan.Task {
	return plan.Task{
		Period:   period,
		Execute:  plan.Span{From: lead, To: lead + length},
		Parallel: width,
		Replicas: replicas,
	}
}

// randomSet returns tasks whose times are in ticks of 1 ns. As in a plan, each execution
// starts and lasts a whole number of slots.
func randomSet(rng *rand.Rand, size int, slot time.Duration) ([]plan.Task, topology.Schedule) {
	config := topology.Schedule{Slot: slot, Cores: 1 + rng.IntN(3)}
	unit := max(slot, 1)
	periods := [][]time.Duration{{6, 12, 24}, {4, 8, 12, 24}, {6, 8, 12}, {12}}[rng.IntN(4)]
	tasks := make([]plan.Task, size)
	for i := range tasks {
		replicas := [][]string{{"a", "b"}, {"b", "c"}, {"c", "a"}, {"a", "b", "c"}, {"c", "d"}, {"a"}}[rng.IntN(6)]
		tasks[i] = task(periods[rng.IntN(len(periods))], unit*time.Duration(rng.IntN(9)),
			unit*time.Duration(1+rng.IntN(int(4/unit))), 1+rng.IntN(config.Cores)*rng.IntN(2), replicas...)
		tasks[i].Name = fmt.Sprint("t", i)
	}
	return tasks, config
}

// ticks returns a mask with one bit for each tick of the hyperperiod in which the task executes.
func ticks(t *plan.Task, offset time.Duration) (mask uint32) {
	for cycle := offset; cycle < offset+hyperperiod; cycle += t.Period {
		for at := t.Execute.From; at < t.Execute.To; at++ {
			mask |= 1 << ((cycle + at) % hyperperiod)
		}
	}
	return mask
}

type core struct {
	replica string
	index   int
}

// checkTicks checks every tick of the hyperperiod for overlaps. It returns the number of tasks that have cores.
func checkTicks(t *testing.T, tasks []plan.Task, config topology.Schedule) (placed int) {
	t.Helper()
	busy := map[core]uint32{}
	for _, task := range tasks {
		if len(task.Cores) == 0 {
			continue
		}
		placed++
		if task.Offset < 0 || task.Offset >= task.Period {
			t.Fatalf("%s has offset %v, outside its period of %v", task.Name, task.Offset, task.Period)
		}
		if task.Offset%max(config.Slot, 1) != 0 {
			t.Fatalf("%s has offset %v, which is not a multiple of the slot, %v", task.Name, task.Offset, config.Slot)
		}
		if len(task.Cores) != len(task.Replicas) {
			t.Fatalf("%s has cores on %d of %d replicas", task.Name, len(task.Cores), len(task.Replicas))
		}
		for i, cores := range task.Cores {
			for _, index := range cores {
				c := core{task.Replicas[i], index}
				mask := ticks(&task, task.Offset)
				switch {
				case len(cores) != task.Parallel:
					t.Fatalf("%s has %d cores on %s, want %d", task.Name, len(cores), c.replica, task.Parallel)
				case index < 0 || index >= config.Cores:
					t.Fatalf("%s has core %d of %d", task.Name, index, config.Cores)
				case busy[c]&mask != 0:
					t.Fatalf("%s overlaps another task on core %v in %+v on %+v", task.Name, c, tasks, config)
				}
				busy[c] |= mask
			}
		}
	}
	return placed
}

// bruteForce tries every offset of every task, and on each replica every choice of cores.
func bruteForce(tasks []plan.Task, config topology.Schedule, masks []uint32) bool {
	if len(masks) == len(tasks) {
		return true
	}
	next := &tasks[len(masks)]
	for offset := time.Duration(0); offset < next.Period; offset += max(config.Slot, 1) {
		masks := append(masks, ticks(next, offset))
		full := func(replica string) bool {
			return !coresSuffice(tasks, masks, replica, make([]uint32, config.Cores), 0, 0)
		}
		if !slices.ContainsFunc(next.Replicas, full) && bruteForce(tasks, config, masks) {
			return true
		}
	}
	return false
}

func coresSuffice(tasks []plan.Task, masks []uint32, replica string, busy []uint32, i, taken int) bool {
	if i == len(masks) {
		return true
	}
	if taken == tasks[i].Parallel || !slices.Contains(tasks[i].Replicas, replica) {
		return coresSuffice(tasks, masks, replica, busy, i+1, 0)
	}
	for c := range busy {
		if busy[c]&masks[i] == 0 {
			busy[c] ^= masks[i]
			ok := coresSuffice(tasks, masks, replica, busy, i, taken+1)
			if busy[c] ^= masks[i]; ok {
				return true
			}
		}
	}
	return false
}

func TestSchedulesAreValidAndNeverWorseThanTheHeuristic(t *testing.T) {
	gained := 0
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 1))
		// A slot of 4 ticks does not divide a period of 6.
		tasks, config := randomSet(rng, 2+rng.IntN(9), []time.Duration{0, 0, 1, 2, 4}[rng.IntN(5)])
		Assign(t.Context(), tasks, config, 0)
		byHeuristic := checkTicks(t, tasks, config)
		steps := []int64{1, 300, 30_000}[rng.IntN(3)]
		fits := Assign(t.Context(), tasks, config, steps)
		placed := checkTicks(t, tasks, config)
		if placed < byHeuristic || fits != (placed == len(tasks)) {
			t.Fatalf("seed %d: placed %d of %d and said %v; the heuristic placed %d",
				seed, placed, len(tasks), fits, byHeuristic)
		}
		if placed > byHeuristic {
			gained++
		}
		again := slices.Clone(tasks)
		if Assign(t.Context(), again, config, steps); !reflect.DeepEqual(again, tasks) {
			t.Fatalf("seed %d gives two schedules", seed)
		}
	}
	if gained < 50 {
		t.Errorf("the search placed more than the heuristic in only %d sets", gained)
	}
}

func TestSearchAndProofsMatchBruteForce(t *testing.T) {
	causes, sets := map[Cause]int{}, uint64(1500)
	if testing.Short() {
		sets = 500
	}
	for seed := range sets {
		rng := rand.New(rand.NewPCG(seed, 2))
		tasks, config := randomSet(rng, 3+rng.IntN(3), time.Duration(rng.IntN(3)))
		want := bruteForce(tasks, config, nil)
		if got := backtrackAlone(t, slices.Clone(tasks), config); got != want {
			t.Fatalf("seed %d: backtracking says %v of %+v on %+v", seed, got, tasks, config)
		}
		if got := Assign(t.Context(), tasks, config, ampleSteps); got != want {
			t.Fatalf("seed %d: Assign says %v of %+v on %+v", seed, got, tasks, config)
		}
		scheduled := slices.DeleteFunc(slices.Clone(tasks), func(t plan.Task) bool { return len(t.Cores) == 0 })
		for _, o := range Explain(tasks, config, ampleSteps) {
			causes[o.Cause]++
			switch {
			case o.Cause >= GaveUp:
				t.Fatalf("seed %d: cause %d of %s is not a proof", seed, o.Cause, o.Task.Name)
			case bruteForce(append([]plan.Task{*o.Task}, scheduled...), config, nil):
				t.Fatalf("seed %d: %s is rejected with cause %d, but brute force fits it", seed, o.Task.Name, o.Cause)
			case !slices.Contains(o.Task.Replicas, o.Replica):
				t.Fatalf("seed %d: %s does not run on the reported replica, %s", seed, o.Task.Name, o.Replica)
			}
		}
	}
	if min(causes[Overloaded], causes[Conflict], causes[Exhausted]) < 5 {
		t.Errorf("some proofs were hardly tested: %v", causes)
	}
}

// backtrackAlone runs only the backtracking search, so that the heuristics cannot hide a bug in it.
func backtrackAlone(t *testing.T, tasks []plan.Task, config topology.Schedule) bool {
	var all []*plan.Task
	for i := range tasks {
		all = append(all, &tasks[i])
	}
	for _, group := range independentGroups(all) {
		table := newTable(group, config)
		if table.stepsLeft = ampleSteps; table.backtrack() != found {
			return false
		}
		table.applyToTasks()
	}
	return checkTicks(t, tasks, config) == len(tasks)
}

func TestHeuristicPacksRateGroupsWithWideTasksFirst(t *testing.T) {
	tasks := []plan.Task{task(24, 0, 2, 2, "a"), task(12, 0, 4, 1, "a"), task(12, 0, 3, 2, "a"), task(12, 1, 4, 1, "a")}
	Assign(t.Context(), tasks, topology.Schedule{Cores: 2}, 0)
	var got []string
	for _, task := range tasks {
		got = append(got, fmt.Sprint(int(task.Offset), task.Cores))
	}
	if want := []string{"7 [[0 1]]", "3 [[0]]", "0 [[0 1]]", "2 [[1]]"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWorkDoesNotGrowWithTheHyperperiod(t *testing.T) {
	// The hyperperiod is far beyond 63 bits, and the executions fill their common millisecond.
	var tasks []plan.Task
	for _, prime := range []time.Duration{999_983, 999_979, 999_961, 1} {
		tasks = append(tasks, task(prime*time.Millisecond, 7, 250*time.Microsecond, 1, "a"))
	}
	config := topology.Schedule{Cores: 1}
	if !Assign(t.Context(), tasks, config, 0) {
		t.Fatal("four quarters do not fit")
	}
	tasks[0].Execute.To++
	if Assign(t.Context(), tasks, config, 10_000) {
		t.Fatal("the tasks still fit with one nanosecond more")
	}
	if cause := Explain(tasks, config, 10_000)[0].Cause; cause != Exhausted {
		t.Errorf("the cause is %d, want Exhausted", cause)
	}
}

func TestTooFewStepsProveNothing(t *testing.T) {
	tasks := []plan.Task{task(6, 0, 2, 1, "a"), task(12, 0, 3, 1, "a"), task(12, 0, 3, 1, "a"), task(12, 0, 2, 1, "a")}
	config := topology.Schedule{Cores: 1}
	Assign(t.Context(), tasks, config, ampleSteps)
	few := Explain(tasks, config, 4)[0].Cause
	many := Explain(tasks, config, ampleSteps)[0].Cause
	if few != GaveUp || many != Exhausted {
		t.Errorf("the causes are %d with few steps and %d with many", few, many)
	}
}

func TestInstantTasksAlwaysFitAndOverlongOnesNever(t *testing.T) {
	tasks := []plan.Task{task(6, 0, 6, 1, "a"), task(6, 3, 0, 1, "a"), task(6, 0, 7, 1, "b"), task(6, 0, 1, 2, "c")}
	config := topology.Schedule{Cores: 1}
	Assign(t.Context(), tasks, config, ampleSteps)
	o := Explain(tasks, config, ampleSteps)
	if placed := checkTicks(t, tasks, config); placed != 2 {
		t.Errorf("%d tasks have cores, want 2", placed)
	}
	if o[0].Cause != TooLong || o[1].Cause != TooWide {
		t.Errorf("the causes are %d and %d, want TooLong and TooWide", o[0].Cause, o[1].Cause)
	}
}

func BenchmarkCrowdedReplica(b *testing.B) {
	for _, size := range []int{100, 1000, 10_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			tasks := make([]plan.Task, size)
			for i := range tasks {
				tasks[i] = task(time.Second<<(i%4), 0, 5*time.Second/time.Duration(size), 1, "a", "b", "c")
			}
			for b.Loop() {
				if !Assign(b.Context(), tasks, topology.Schedule{Cores: 3}, ampleSteps) {
					b.Fatal("no schedule")
				}
			}
		})
	}
}
