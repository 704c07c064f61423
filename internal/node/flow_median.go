package node

import (
	"math/bits"
	"time"
)

const (
	// A latency is counted in units of 64 ns, with six significant bits. So a bin's middle is
	// within 1.6% or 32 ns of its samples, up to a minute.
	latencyUnitBits = 6
	mantissaBits    = 5
	latencyBins     = (31 - mantissaBits) << mantissaBits
)

// latencyHistogram gives a flow's median latency in fixed memory, and counts without allocating.
type latencyHistogram [latencyBins]uint32

func binOf(latency time.Duration) int {
	units := uint64(max(0, latency)) >> latencyUnitBits
	shift := max(0, bits.Len64(units)-mantissaBits-1)
	return min(shift<<mantissaBits+int(units>>shift), latencyBins-1)
}

func middleOf(bin int) time.Duration {
	shift := max(0, bin>>mantissaBits-1)
	return time.Duration(2*(bin-shift<<mantissaBits)+1) << (shift + latencyUnitBits - 1)
}

func (h *latencyHistogram) add(latency time.Duration) {
	bin := binOf(latency)
	if h[bin]++; h[bin] == 1<<31 { // halving all counts keeps the median
		for i := range h {
			h[i] /= 2
		}
	}
}

// median needs the least and the greatest latency that were added.
func (h *latencyHistogram) median(least, greatest time.Duration) time.Duration {
	low, high := binOf(least), binOf(greatest)
	below, above := uint64(h[low]), uint64(h[high])
	for low < high {
		if below < above {
			low++
			below += uint64(h[low])
		} else {
			high--
			above += uint64(h[high])
		}
	}
	return min(max(middleOf(low), least), greatest)
}
