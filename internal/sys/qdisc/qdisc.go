// Package qdisc gives an interface the output queues that the model of the wire assumes, by
// setting its queueing discipline. XDP bypasses these queues; TC mode and sockets do not.
//
// There are two layers. The queues are one FIFO, or one for each priority. A shaper may sit
// in front of them, to give a virtual cable a line rate.
//
// All functions act on the network namespace of the calling thread. Those that change an
// interface need CAP_NET_ADMIN, and never reset its link.
package qdisc

import (
	"errors"
)

// Levels is the number of priorities. Level 0 is the lowest.
const Levels = 8

// Queues describes the output queues of one interface.
type Queues struct {
	LimitBytes int // of each queue
	// Priorities gives the level of each virtual-link id that is above the lowest. The id
	// decides, and not a mark in the frame, so a faulty sender cannot raise its own priority.
	// If it is empty, there is one FIFO.
	Priorities map[uint16]int
}

// State is what an interface has now.
type State struct {
	// Kind is the discipline that holds the frames, as tc names it, such as fq_codel.
	Kind string
	// Own says that Install made it, and Default that the kernel did.
	Own, Default bool
	// Shaped says that a shaper or a TBF is in front of it, and OwnShaper that Shape put that there.
	Shaped, OwnShaper bool
	// These fields are set only if Own is.
	Prioritised bool
	LimitBytes  int
}

// ErrConfigured means that an interface has a discipline that someone else has set.
var ErrConfigured = errors.New("it has a queueing discipline that xtplan did not set")
