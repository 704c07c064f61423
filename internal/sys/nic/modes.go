package nic

import "slices"

// Mode is a combination of speed, medium and duplex, by its bit in linux/ethtool.h.
type Mode int

// twistedPair gives the full-duplex modes of each speed, in bit/s. On other media the
// module or the cable sets the speed.
var twistedPair = map[int64][]Mode{
	10e6:  {1, 92}, // baseT and baseT1L
	100e6: {3, 67}, // baseT and baseT1
	1e9:   {5, 68},
	2.5e9: {47},
	5e9:   {48},
	10e9:  {12},
}

// isMode tells the bits of modes from those for autonegotiation, connectors, PAUSE and error correction.
func isMode(bit int) bool {
	return !slices.Contains([]int{6, 7, 8, 9, 10, 11, 13, 14, 16, 20, 49, 50, 51, 74}, bit)
}

// ModesAt returns those of the modes that run at a speed in bit/s, at full duplex over twisted pair.
func ModesAt(speed int64, modes []Mode) []Mode {
	return slices.DeleteFunc(slices.Clone(modes), func(m Mode) bool { return !slices.Contains(twistedPair[speed], m) })
}
