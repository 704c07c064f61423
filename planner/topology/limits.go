package topology

import "time"

// Limits on a file. The limit for YAML is lower than for JSON, because the YAML parser
// needs about a hundred times the file's size in memory.
const (
	maxYAMLBytes = 2 << 20
	maxJSONBytes = 32 << 20
	maxDepth     = 16
	maxValues    = 500_000 // with every alias written out
	maxNameBytes = 128
)

// Limits on a design. With these, the sum of every hop of every channel fits
// in 63 bits of nanoseconds.
const (
	maxFaultyNodes    = 10
	maxFaultySwitches = 4     // each additional one makes the proof of agreement about 15 times slower
	maxPlanes         = 7     // a frame's source address has three bits for the plane
	maxPositions      = 2_000 // the planner stores the delay between every pair
	maxNodes          = 20_000
	maxTasks          = 10_000
	maxPorts          = 64
	maxReplicas       = 256 // a replica's index is sent as one byte
	maxCores          = 256
	maxRounds         = 16
	maxCopies         = 16
	maxRepeats        = 16
	maxVL             = 1<<16 - 1

	maxDelay  = time.Second
	minPeriod = time.Microsecond
	maxPeriod = time.Hour
	// maxPeriodRatio limits the ratio of any period to the shortest period, and the ratio of
	// the shortest period to any BAG.
	maxPeriodRatio = 100_000

	minRate = 1_000
	maxRate = 1_000_000_000_000

	maxPrice = 1e12

	maxMessageBytes = 1 << 20
	maxStateBytes   = 16 << 20
	minFrameBytes   = 64
	maxFrameBytes   = 1518
)
