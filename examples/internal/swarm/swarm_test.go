package swarm

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/job"
)

var firstMove = []byte{0, 1}

func mustCompute(t testing.TB, s job.State, task []byte) (record []byte) {
	t.Helper()
	if err := s.Compute(t.Context(), task, func(r []byte) { record = slices.Clone(r) }); err != nil {
		t.Fatal(err)
	}
	return record
}

// crowded returns formations on so few distinct points that ties are common.
func crowded(seed uint64, drones int) *formationSet {
	rng := rand.New(rand.NewPCG(seed, 0))
	s := new(formationSet)
	for i := range 2 * drones {
		s[i%2] = append(s[i%2], point{rng.Int64N(3), rng.Int64N(2), 0})
	}
	return s
}

// bruteForce tries every assignment, and then raises the prices from 0 until no drone would move.
func bruteForce(s *formationSet) []byte {
	p := s.emptyAssignment(firstMove)
	minCost := int64(math.MaxInt64)
	for _, goals := range combin.Permutations(len(p.to), len(p.to)) {
		var sum int64
		for drone, goal := range goals {
			sum += p.from[drone].cost(p.to[goal])
		}
		if sum < minCost || sum == minCost && slices.Compare(goals, p.goal) < 0 {
			p.goal, minCost = goals, sum
		}
	}
	for range p.to {
		for drone, own := range p.goal {
			for goal, to := range p.to {
				p.price[goal] = max(p.price[goal], p.price[own]+p.from[drone].cost(p.to[own])-p.from[drone].cost(to))
			}
		}
	}
	return p.encode()
}

func TestComputeAgreesWithBruteForce(t *testing.T) {
	for seed := range uint64(200) {
		drones := 1 + int(seed%6)
		spread, _ := App{Drones: drones, Seed: seed}.State(job.Job{})
		for _, s := range []*formationSet{crowded(seed, drones), spread.(*formationSet)} {
			got, want := mustCompute(t, s, firstMove), bruteForce(s)
			if !bytes.Equal(got, want) {
				t.Fatalf("seed %d: got %v, want %v", seed, got, want)
			}
			if !s.Valid(firstMove, got) {
				t.Fatalf("seed %d: Valid rejects the computed record %v", seed, got)
			}
		}
	}
}

func TestOnlyOneCombinationOfAssignmentAndPricesIsValid(t *testing.T) {
	for seed := range uint64(30) {
		s := crowded(seed, 3)
		p := s.emptyAssignment(firstMove)
		want := mustCompute(t, s, firstMove)
		for _, digits := range combin.Cartesian([]int{3, 3, 3, 7, 7, 7}) { // no cost is over 5
			p.goal, p.price = digits[:3], []int64{int64(digits[3]), int64(digits[4]), int64(digits[5])}
			if record := p.encode(); s.Valid(firstMove, record) != bytes.Equal(record, want) {
				t.Fatalf("seed %d: Valid is wrong about %v; Compute gave %v", seed, record, want)
			}
		}
	}
}

func TestNoSwapOrChangeOfPriceIsValid(t *testing.T) {
	const drones = 24
	for seed := range uint64(10) {
		s := crowded(seed, drones)
		record := mustCompute(t, s, firstMove)
		if !s.Valid(firstMove, record) {
			t.Fatalf("seed %d: the correct record is rejected", seed)
		}
		for _, pair := range combin.Combinations(drones, 2) {
			a, b := pair[0], pair[1]
			for i, mutate := range []func(*assignment){
				func(p *assignment) { p.goal[a], p.goal[b] = p.goal[b], p.goal[a] },
				func(p *assignment) {
					p.price[a]++
					p.price[b]++
				},
				func(p *assignment) { p.price[a]-- },
			} {
				p := s.emptyAssignment(firstMove)
				p.decode(record)
				if mutate(p); s.Valid(firstMove, p.encode()) {
					t.Fatalf("seed %d: mutation %d of %v passes", seed, i, pair)
				}
			}
		}
	}
}

func FuzzValid(f *testing.F) {
	s, _ := App{Drones: 4}.State(job.Job{})
	f.Add(firstMove, mustCompute(f, s, firstMove))
	f.Add([]byte{0, formations}, []byte{})
	f.Fuzz(func(t *testing.T, task, record []byte) {
		if want := mustCompute(t, s, task); s.Valid(task, record) != (want != nil && bytes.Equal(record, want)) {
			t.Fatalf("Compute gave %v", want)
		}
	})
}
