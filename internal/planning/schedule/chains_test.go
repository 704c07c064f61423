package schedule_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/schedule"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// stage takes 1 ms for its input, and 1 ms for its output.
func stage(name, after, replica string, wcet, period time.Duration) plan.Task {
	done := time.Millisecond + wcet
	return plan.Task{
		Name: name, After: after, Replicas: []string{replica}, Parallel: 1, Period: period, Deadline: period,
		Execute: plan.Span{From: time.Millisecond, To: done}, Bound: done + time.Millisecond,
		Rounds: []plan.Round{{Kind: plan.Input}, {Kind: plan.Output, Send: plan.Span{From: done, To: done}}},
	}
}

func TestChainStartsLaterRatherThanWait(t *testing.T) {
	const ms = time.Millisecond
	tasks := []plan.Task{
		stage("short", "", "x", 1*ms, 20*ms), stage("long", "", "y", 12*ms, 20*ms),
		stage("first", "", "x", 2*ms, 20*ms), stage("second", "first", "y", 2*ms, 20*ms),
	}
	if !schedule.Assign(t.Context(), tasks, topology.Schedule{Cores: 1}, 1e6) || tasks[3].ChainBound != 7*ms {
		t.Errorf("the chain's bound is %v, and without a wait it is 7ms", tasks[3].ChainBound)
	}
}

func TestTheMostUrgentFollowerGetsTheCoreFirst(t *testing.T) {
	const ms = time.Millisecond
	tasks := []plan.Task{
		stage("first", "", "x", 2*ms, 20*ms),
		stage("patient", "first", "x", 5*ms, 20*ms), stage("urgent", "first", "x", 2*ms, 20*ms),
	}
	tasks[2].Deadline = 7 * ms
	schedule.Assign(t.Context(), tasks, topology.Schedule{Cores: 1}, 1e6)
	if patient, urgent := tasks[1].ChainBound, tasks[2].ChainBound; patient != 12*ms || urgent != 7*ms {
		t.Errorf("the bounds are %v and %v, want 12ms and 7ms", patient, urgent)
	}
}

func TestRandomChainsKeepTheirOrderAndTheirCores(t *testing.T) {
	fitted := 0
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var tasks []plan.Task
		before, first := map[int]int{}, map[int]int{}
		for i := range 2 + rng.IntN(7) {
			period, after := time.Duration(20<<rng.IntN(2))*time.Millisecond, ""
			if first[i] = i; i > 0 && rng.IntN(3) > 0 {
				before[i] = rng.IntN(i)
				first[i] = first[before[i]]
				period, after = tasks[before[i]].Period, tasks[before[i]].Name
			}
			wcet := time.Duration(rng.IntN(7)) * time.Millisecond
			tasks = append(tasks, stage(fmt.Sprint("t", i), after, fmt.Sprint(rng.IntN(2)), wcet, period))
		}
		if schedule.Assign(t.Context(), tasks, topology.Schedule{Cores: 1 + rng.IntN(2)}, 1e5) {
			fitted++
			if !schedule.StillFits(tasks) {
				t.Fatalf("seed %d: two executions overlap", seed)
			}
		}
		for i, b := range before {
			task := &tasks[i]
			switch {
			case task.Offset < tasks[b].Offset+tasks[b].Execute.To:
				t.Fatalf("seed %d: %s starts before its input is ready", seed, task.Name)
			case task.ChainBound != task.Offset-tasks[first[i]].Offset+task.Bound:
				t.Fatalf("seed %d: %s has the wrong bound, %v", seed, task.Name, task.ChainBound)
			case len(task.Cores) != len(tasks[b].Cores):
				t.Fatalf("seed %d: only a part of the chain of %s has cores", seed, task.Name)
			}
		}
	}
	if fitted < 250 {
		t.Errorf("only %d of 300 sets fit", fitted)
	}
}
