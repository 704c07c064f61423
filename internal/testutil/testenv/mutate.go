package testenv

import (
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
)

// Mutate returns a copy of data with a few bytes changed, truncated, repeated or deleted.
func Mutate(rng *rand.Rand, data []byte) []byte {
	data = slices.Clone(data)
	for range 1 + rng.IntN(3) {
		if len(data) == 0 {
			break
		}
		at := rng.IntN(len(data))
		end := min(len(data), at+1+rng.IntN(16))
		switch rng.IntN(6) {
		case 0:
			data = data[:at]
		case 1:
			data = slices.Delete(data, at, end)
		case 2:
			data = slices.Insert(data, rng.IntN(len(data)), slices.Clone(data[at:end])...)
		case 3:
			const special = "\x00\xff\x7f\n\t -09:,\"[{<&*"
			data[at] = special[rng.IntN(len(special))]
		default:
			data[at] ^= 1 << rng.IntN(8)
		}
	}
	return data
}

// mutations is how many variants of each seed an ordinary test run tries.
const mutations = 40

// Seed adds a fuzz target's seed, and variants of it that are the same in every run.
func Seed(f *testing.F, args ...any) {
	f.Add(args...)
	rng := rand.New(rand.NewPCG(1, 1))
	for range mutations {
		variant := slices.Clone(args)
		i := rng.IntN(len(args))
		switch arg := args[i].(type) {
		case []byte:
			variant[i] = Mutate(rng, arg)
		case string:
			variant[i] = string(Mutate(rng, []byte(arg)))
		default:
			continue
		}
		f.Add(variant...)
	}
}

// Frames returns how many malformed frames a test sends: $XTPLAN_FRAMES if that is set, and otherwise fallback.
func Frames(fallback int) int {
	if n, err := strconv.Atoi(os.Getenv("XTPLAN_FRAMES")); err == nil {
		return n
	}
	return fallback
}
