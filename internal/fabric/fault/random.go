package fault

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Rates are the probabilities of independent random faults.
type Rates struct {
	Drop    float64 // that a cable loses a frame
	Corrupt float64 // that a cable flips a bit of a frame's message, and Ethernet's checksum misses it
	Crash   float64 // that a node stops for good, in each cycle
	Upset   float64 // that an execution ends with a flipped bit in its state and in its output
}

// Check refuses what is not a probability.
func (r Rates) Check() error {
	for i, p := range []float64{r.Drop, r.Corrupt, r.Crash, r.Upset} {
		if !(p >= 0 && p <= 1) {
			return fmt.Errorf("--%s must be a probability from 0 to 1, such as 1e-3, not %g",
				[]Kind{Drop, Corrupt, Crash, Upset}[i], p)
		}
	}
	return nil
}

// Draw adds the random faults to a run, after Schedule and before the run is
// given to a checker. It settles at once which nodes crash and when.
func (r Rates) Draw(run *record.Run, seed uint64) {
	// The spaces keep these names apart from any node's.
	for _, f := range []record.Fault{
		{Name: "any cable", Kind: Drop, Rate: r.Drop},
		{Name: "any cable", Kind: Corrupt, Rate: r.Corrupt},
		{Name: "any replica", Kind: Upset, Rate: r.Upset},
	} {
		if f.To, f.Recovered = record.Forever, record.Forever; f.Rate > 0 {
			run.Faults = append(run.Faults, f)
		}
	}
	if r.Crash == 0 {
		return
	}
	for _, name := range run.Nodes() {
		rng := rand.New(rand.NewPCG(seed, xxhash.Sum64String(string(Crash)+" "+name)))
		if survived := rng.ExpFloat64() / -math.Log1p(-r.Crash); survived < float64(run.Cycles) {
			f := Spec{Name: name, Kind: Crash, First: int64(survived), Last: record.Forever}.in(run)
			f.Rate = r.Crash
			run.Faults = append(run.Faults, f)
		}
	}
}
