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
	Drop    float64 // the probability that a cable loses a frame
	Corrupt float64 // the probability that a cable flips a payload bit, undetected by Ethernet's checksum
	Crash   float64 // the probability, in each cycle, that a node stops permanently
	Upset   float64 // the probability that an execution ends with a flipped bit in its state and its output
}

// Check returns an error if a rate is not a probability.
func (r Rates) Check() error {
	for i, p := range []float64{r.Drop, r.Corrupt, r.Crash, r.Upset} {
		if !(p >= 0 && p <= 1) {
			return fmt.Errorf("--%s must be a probability from 0 to 1, such as 1e-3, not %g",
				[]Kind{Drop, Corrupt, Crash, Upset}[i], p)
		}
	}
	return nil
}

// Draw adds the random faults to a run, and decides which nodes crash and when.
// Call it after Schedule, and before the run is given to a checker.
func (r Rates) Draw(run *record.Run, seed uint64) {
	// These names contain a space, so they cannot be the name of a node.
	for _, f := range []record.Fault{
		{Name: record.AnyCable, Kind: Drop, Rate: r.Drop},
		{Name: record.AnyCable, Kind: Corrupt, Rate: r.Corrupt},
		{Name: "any replica", Kind: Upset, Rate: r.Upset},
	} {
		f.To, f.Recovered = record.Forever, record.Forever
		if f.Rate > 0 {
			run.Faults = append(run.Faults, f)
		}
	}
	if r.Crash == 0 {
		return
	}
	for _, name := range run.Nodes() {
		rng := rand.New(rand.NewPCG(seed, xxhash.Sum64String(string(Crash)+" "+name)))
		if lifetimeCycles := rng.ExpFloat64() / -math.Log1p(-r.Crash); lifetimeCycles < float64(run.Cycles) {
			f := Spec{Name: name, Kind: Crash, First: int64(lifetimeCycles), Last: record.Forever}.faultIn(run)
			f.Rate = r.Crash
			run.Faults = append(run.Faults, f)
		}
	}
}
