package anomaly

import (
	"bytes"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/job"
)

func computed(t testing.TB, s job.State, task []byte) (records [][]byte) {
	t.Helper()
	if err := s.Compute(t.Context(), task, func(r []byte) { records = append(records, slices.Clone(r)) }); err != nil {
		t.Fatal(err)
	}
	return records
}

// table is a network with no counts and no versions.
type table [small + outsiders][small + outsiders]bool

const small = 9

var fives = combin.Permutations(small, 5)

// matches tries every six hosts.
func (links *table) matches() (all [][]byte) {
	for _, h := range fives {
		gateway, a, b, c, d := h[0], h[1], h[2], h[3], h[4]
		if b > c || c > d || !links[gateway][a] || !links[a][b] || !links[a][c] || !links[a][d] || !links[b][c] ||
			!links[b][d] || !links[c][d] {
			continue
		}
		for outsider := small; outsider < len(links); outsider++ {
			if links[gateway][outsider] {
				all = append(all, match{host(outsider), host(gateway), host(a), host(b), host(c), host(d)}.append(nil))
			}
		}
	}
	slices.SortFunc(all, bytes.Compare)
	return all
}

// A step's records are the matches that go when its link does.
type step struct {
	state   job.State
	task    []byte
	records [][]byte
}

// history keeps every version, so that a later task which changed one would show.
func history(seed uint64) (steps []step) {
	app := App{Hosts: small, Degree: 12, Tasks: 24, Seed: seed}
	state, _ := app.State(job.Job{})
	source, _ := app.Source(job.Job{}, 0)
	var links table
	for h := range host(small) {
		for _, peer := range state.(*graph).at(h).peers {
			links[h][peer] = true
		}
	}
	for task := source.Next(0); task != nil; task = source.Next(0) {
		l, add, _ := readTask(task, small)
		links[l.low][l.high], links[l.high][l.low] = false, false
		without := links.matches()
		links[l.low][l.high], links[l.high][l.low] = add, add
		state = state.Update(task)
		steps = append(steps, step{state, task, slices.DeleteFunc(links.matches(), func(r []byte) bool {
			return among(without, r)
		})})
	}
	return steps
}

func among(sorted [][]byte, record []byte) bool {
	_, found := slices.BinarySearchFunc(sorted, record, bytes.Compare)
	return found
}

func TestListsAndCountsAgreeWithTryingEverySixHosts(t *testing.T) {
	matched := map[bool]int{} // by whether the link is an outsider's
	for seed := range uint64(12) {
		for i, s := range history(seed) {
			got := computed(t, s.state, s.task)
			if !slices.EqualFunc(got, s.records, bytes.Equal) || s.state.Size(s.task) != len(got) {
				t.Fatalf("seed %d, task %d: listed %d and counted %d of %d",
					seed, i, len(got), s.state.Size(s.task), len(s.records))
			}
			matched[s.task[4] >= small] += len(s.records)
		}
	}
	if matched[true] < 100 || matched[false] < 100 {
		t.Errorf("too few matches to tell: %v", matched)
	}
}

func TestAMutatedRecordIsValidOnlyIfItIsListed(t *testing.T) {
	for i, s := range slices.Concat(history(1), history(2)) {
		for _, record := range s.records {
			for at := 1; at < len(record); at += 2 {
				for h := range byte(small + outsiders) {
					mutant := slices.Clone(record)
					if mutant[at] = h; s.state.Valid(s.task, mutant) != among(s.records, mutant) {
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
	after := state.Update(link{0, mostHosts}.task(1)).(*graph)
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
		records := computed(t, s, task)
		if s.Size(task) != len(records) || s.Valid(task, record) != among(records, record) {
			t.Fatalf("Compute gave %v", records)
		}
	})
}
