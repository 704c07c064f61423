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

var firstTwo = []byte{0, 1}

func computed(t testing.TB, s job.State, task []byte) (record []byte) {
	t.Helper()
	if err := s.Compute(t.Context(), task, func(r []byte) { record = slices.Clone(r) }); err != nil {
		t.Fatal(err)
	}
	return record
}

// crowded has so few places that ties are the rule.
func crowded(seed uint64, drones int) *show {
	rng, s := rand.New(rand.NewPCG(seed, 0)), new(show)
	for i := range 2 * drones {
		s[i%2] = append(s[i%2], point{rng.Int64N(3), rng.Int64N(2), 0})
	}
	return s
}

// naive tries every plan, and then raises prices from 0 until no drone would move.
func naive(s *show) []byte {
	p, least := s.blank(firstTwo), int64(math.MaxInt64)
	for _, goals := range combin.Permutations(len(p.to), len(p.to)) {
		var sum int64
		for drone, goal := range goals {
			sum += p.from[drone].cost(p.to[goal])
		}
		if sum < least || sum == least && slices.Compare(goals, p.goal) < 0 {
			p.goal, least = goals, sum
		}
	}
	for range p.to {
		for drone, own := range p.goal {
			for goal, to := range p.to {
				p.price[goal] = max(p.price[goal], p.price[own]+p.from[drone].cost(p.to[own])-p.from[drone].cost(to))
			}
		}
	}
	return p.record()
}

func TestComputeAgreesWithTryingEveryPlan(t *testing.T) {
	for seed := range uint64(200) {
		drones := 1 + int(seed%6)
		spread, _ := App{Drones: drones, Seed: seed}.State(job.Job{})
		for _, s := range []*show{crowded(seed, drones), spread.(*show)} {
			if got, want := computed(t, s, firstTwo), naive(s); !bytes.Equal(got, want) || !s.Valid(firstTwo, got) {
				t.Fatalf("seed %d: got %v, want %v, and valid", seed, got, want)
			}
		}
	}
}

func TestOfAllPlansAndPricesOnlyOneIsValid(t *testing.T) {
	for seed := range uint64(30) {
		s := crowded(seed, 3)
		p, want := s.blank(firstTwo), computed(t, s, firstTwo)
		for _, digits := range combin.Cartesian([]int{3, 3, 3, 7, 7, 7}) { // no cost is over 5
			p.goal, p.price = digits[:3], []int64{int64(digits[3]), int64(digits[4]), int64(digits[5])}
			if record := p.record(); s.Valid(firstTwo, record) != bytes.Equal(record, want) {
				t.Fatalf("seed %d: Valid is wrong about %v; Compute gave %v", seed, record, want)
			}
		}
	}
}

func TestNoSwapOrChangeOfPriceIsValid(t *testing.T) {
	const drones = 24
	for seed := range uint64(10) {
		s := crowded(seed, drones)
		record := computed(t, s, firstTwo)
		if !s.Valid(firstTwo, record) {
			t.Fatalf("seed %d: the true record is refused", seed)
		}
		for _, pair := range combin.Combinations(drones, 2) {
			a, b := pair[0], pair[1]
			for i, mutate := range []func(*plan){
				func(p *plan) { p.goal[a], p.goal[b] = p.goal[b], p.goal[a] },
				func(p *plan) {
					p.price[a]++
					p.price[b]++
				},
				func(p *plan) { p.price[a]-- },
			} {
				p := s.blank(firstTwo)
				p.read(record)
				if mutate(p); s.Valid(firstTwo, p.record()) {
					t.Fatalf("seed %d: mutation %d of %v passes", seed, i, pair)
				}
			}
		}
	}
}

func FuzzValid(f *testing.F) {
	s, _ := App{Drones: 4}.State(job.Job{})
	f.Add(firstTwo, computed(f, s, firstTwo))
	f.Add([]byte{0, formations}, []byte{})
	f.Fuzz(func(t *testing.T, task, record []byte) {
		if want := computed(t, s, task); s.Valid(task, record) != (want != nil && bytes.Equal(record, want)) {
			t.Fatalf("Compute gave %v", want)
		}
	})
}
