package netcalc_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
)

var saveAirliner = flag.String("airliner", "", "write the A380-sized topology to this `file`")

// pick gives an index, with chances in proportion to the weights.
func pick(rng *rand.Rand, weights ...int) int {
	var urn []int
	for i, w := range weights {
		urn = append(urn, slices.Repeat([]int{i}, w)...)
	}
	return urn[rng.IntN(len(urn))]
}

// airliner has 1,000 flows among 120 end systems, on the switch graph of the
// shipped aircraft. Most frames are short and most bags long, as on AFDX
// networks. Sources and destinations are drawn evenly.
func airliner(seed uint64) string {
	const endSystems = 120
	rng := rand.New(rand.NewPCG(seed, 380))
	switches := []int{1, 2, 3, 4, 5, 6, 7, 9}
	var text strings.Builder
	text.WriteString("network:\n  switch_latency: 16us\n  switches: [s1, s2, s3, s4, s5, s6, s7, s9]\n  links:\n")
	for _, l := range []int{12, 13, 19, 24, 29, 34, 35, 37, 39, 46, 47, 49, 56, 57, 67} {
		fmt.Fprintf(&text, "    - [s%d, s%d]\n", l/10, l%10)
	}
	text.WriteString("nodes:\n")
	for i := range endSystems {
		fmt.Fprintf(&text, "  es%d: s%d\n", i, switches[i%len(switches)])
	}
	text.WriteString("flows:\n")
	sizes := []int{64, 151, 301, 601, 901, 1201, 1519}
	for i := range 1000 {
		bag := 2 << pick(rng, 2, 4, 8, 14, 23, 22, 27)
		band := pick(rng, 56, 20, 12, 6, 2, 4)
		ends := rng.Perm(endSystems)
		var to []string
		for _, end := range ends[1 : 3+rng.IntN(10)] {
			to = append(to, fmt.Sprint("es", end))
		}
		fmt.Fprintf(&text, "  - {name: vl%d, from: es%d, to: [%s], bag: %dms, max_frame: %d}\n",
			i, ends[0], join(to), bag, sizes[band]+rng.IntN(sizes[band+1]-sizes[band]))
	}
	return text.String()
}

func TestShapingIsAFifthTighterOnAnAirliner(t *testing.T) {
	if *saveAirliner != "" {
		if err := os.WriteFile(*saveAirliner, []byte(airliner(0)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	seeds := uint64(5)
	if testing.Short() {
		seeds = 1
	}
	for seed := range seeds {
		p := route(t, airliner(seed))
		plain := analyze(t, p, tfa)
		tight := analyze(t, p, shaped)
		wantProblems(t, plain)
		var gain, before, after, busiest float64
		for i, f := range plain.Flows {
			rows := float64(len(plain.Flows))
			bound := tight.Flows[i].Bound
			gain += (1 - float64(bound)/float64(f.Bound)) / rows
			before += f.Bound.Seconds() / rows
			after += bound.Seconds() / rows
		}
		for _, h := range plain.Hops {
			busiest = max(busiest, h.Percent)
		}
		t.Logf("seed %d: %d paths, busiest cable %.0f%%, "+
			"mean bound %.2f ms by TFA and %.2f ms shaped, mean gain %.1f%%",
			seed, len(plain.Flows), busiest, 1e3*before, 1e3*after, 100*gain)
		if gain < 0.2 {
			t.Errorf("seed %d: shaping gains only %.1f%%", seed, 100*gain)
		}
	}
}

func BenchmarkAirliner(b *testing.B) {
	text := airliner(0)
	p := route(b, text)
	b.Run("parse and route", func(b *testing.B) {
		for b.Loop() {
			route(b, text)
		}
	})
	for name, opts := range map[string]netcalc.Options{"tfa": tfa, "shaped": shaped} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				analyze(b, p, opts)
			}
		})
	}
}
