// Package hopdelay gives the weight by which routes are chosen when timing is derived.
// It is a package of its own because both the topology's reader and the planner need it.
package hopdelay

import "time"

// fullFrameBits is the longest frame, with its preamble and the gap behind it.
const fullFrameBits = 8 * (1518 + 20)

// Nominal returns the time that the longest frame takes over one hop of an idle network.
func Nominal(switchLatency, propagation time.Duration, rate int64) time.Duration {
	rate = max(rate, 1)
	return switchLatency + propagation + time.Duration((fullFrameBits*int64(time.Second)+rate-1)/rate)
}
