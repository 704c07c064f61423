package anomaly

import (
	"bytes"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/job"
)

func mustCompute(t testing.TB, s job.State, task []byte) (records [][]byte) {
	t.Helper()
	if err := s.Compute(t.Context(), task, func(r []byte) { records = append(records, slices.Clone(r)) }); err != nil {
		t.Fatal(err)
	}
	return records
}

// adjacency is a reference model of the network, without clique counts or versions.
type adjacency [testHosts + externalHosts][testHosts + externalHosts]bool

const testHosts = 9

var fiveHostPermutations = combin.Permutations(testHosts, 5)

// matches finds all matches by brute force.
func (links *adjacency) matches() (all [][]byte) {
	for _, h := range fiveHostPermutations {
		gateway, a, b, c, d := h[0], h[1], h[2], h[3], h[4]
		if b > c || c > d || !links[gateway][a] || !links[a][b] || !links[a][c] || !links[a][d] || !links[b][c] ||
			!links[b][d] || !links[c][d] {
			continue
		}
		for external := testHosts; external < len(links); external++ {
			if links[gateway][external] {
				all = append(all, match{host(external), host(gateway), host(a), host(b), host(c), host(d)}.append(nil))
			}
		}
	}
	slices.SortFunc(all, bytes.Compare)
	return all
}

// A step is a task, the state after it, and the matches that exist only with the task's link.
type step struct {
	state   job.State
	task    []byte
	records [][]byte
}

// history keeps every version, so that the tests notice if a later task modifies an earlier one.
func history(seed uint64) (steps []step) {
	app := App{Hosts: testHosts, Degree: 12, Tasks: 24, Seed: seed}
	state, _ := app.State(job.Job{})
	source, _ := app.Source(job.Job{}, 0)
	var links adjacency
	for h := range host(testHosts) {
		for _, peer := range state.(*graph).at(h).peers {
			links[h][peer] = true
		}
	}
	for task := source.Next(0); task != nil; task = source.Next(0) {
		l, add, _ := decodeTask(task, testHosts)
		links[l.low][l.high], links[l.high][l.low] = false, false
		without := links.matches()
		links[l.low][l.high], links[l.high][l.low] = add, add
		state = state.Update(task)
		matches := slices.DeleteFunc(links.matches(), func(r []byte) bool { return containsRecord(without, r) })
		steps = append(steps, step{state, task, matches})
	}
	return steps
}

func containsRecord(sorted [][]byte, record []byte) bool {
	_, found := slices.BinarySearchFunc(sorted, record, bytes.Compare)
	return found
}

func TestComputeAndSizeAgreeWithBruteForce(t *testing.T) {
	matched := map[bool]int{} // by whether the link leads to an external host
	for seed := range uint64(12) {
		for i, s := range history(seed) {
			got := mustCompute(t, s.state, s.task)
			if !slices.EqualFunc(got, s.records, bytes.Equal) {
				t.Fatalf("seed %d, task %d: Compute's %d records are not the %d expected",
					seed, i, len(got), len(s.records))
			}
			if size := s.state.Size(s.task); size != len(got) {
				t.Fatalf("seed %d, task %d: Size is %d, want %d", seed, i, size, len(got))
			}
			matched[s.task[4] >= testHosts] += len(s.records)
		}
	}
	if matched[true] < 100 || matched[false] < 100 {
		t.Errorf("too few matches for a meaningful test: %v", matched)
	}
}

func TestAMutatedRecordIsValidOnlyIfItIsListed(t *testing.T) {
	for i, s := range slices.Concat(history(1), history(2)) {
		for _, record := range s.records {
			for at := 1; at < len(record); at += 2 {
				for h := range byte(testHosts + externalHosts) {
					mutant := slices.Clone(record)
					if mutant[at] = h; s.state.Valid(s.task, mutant) != containsRecord(s.records, mutant) {
						t.Fatalf("task %d: Valid is wrong about %v", i, mutant)
					}
				}
			}
		}
	}
}

func TestATaskCopiesOnlyThePagesThatItChanges(t *testing.T) {
	state, _ := App{Hosts: 10 * pageSize, Degree: 4}.State(job.Job{})
	before := state.(*graph)
	after := state.Update(link{0, maxHosts}.task(1)).(*graph)
	if before.pages[0] == after.pages[0] || !slices.Equal(before.pages[1:], after.pages[1:]) {
		t.Error("the versions share the wrong pages")
	}
}

func FuzzValid(f *testing.F) {
	steps := history(1)
	last := slices.MaxFunc(steps, func(a, b step) int { return len(a.records) - len(b.records) })
	f.Add(last.task, last.records[0])
	f.Add([]byte{1, 255, 0, 255, 1}, []byte{})
	f.Fuzz(func(t *testing.T, task, record []byte) {
		s := last.state.Update(task)
		records := mustCompute(t, s, task)
		if size := s.Size(task); size != len(records) {
			t.Fatalf("Size is %d, but Compute gave %v", size, records)
		}
		if valid := s.Valid(task, record); valid != containsRecord(records, record) {
			t.Fatalf("Valid is %v, but Compute gave %v", valid, records)
		}
	})
}
