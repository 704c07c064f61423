package topology

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Priority is the class of a flow's or a task's frames at an output port: [Low], the
// digits "1" to "6", or [High]. See [Queueing] for the ports that honour it.
type Priority string

// The lowest and the highest priority. A file may also write them as 0 and 7.
const (
	Low  Priority = "low"
	High Priority = "high"
)

var priorities = []Priority{Low, "1", "2", "3", "4", "5", "6", High} // by level

// Level returns the priority as a number from 0, the lowest, to 7. An empty priority is 0.
func (p Priority) Level() int { return max(0, slices.Index(priorities, p)) }

func parsePriority(text string) (Priority, error) {
	level, err := strconv.Atoi(strings.TrimSpace(text))
	if err == nil && level >= 0 && level < len(priorities) {
		return priorities[level], nil
	}
	if err == nil {
		return "", fmt.Errorf("there is no priority %d; write 0 to 7, low or high", level)
	}
	priority, err := oneOf("priority", text, []Priority{Low, High})
	if err != nil {
		return "", fmt.Errorf("%w (a number from 0 to 7 will also do)", err)
	}
	return priority, nil
}

// readTaskPriority leaves the default empty, as it is in a Task that a program builds.
func readTaskPriority(f field) Priority {
	if priority := readPriority(f); priority != Low {
		return priority
	}
	return ""
}

func readPriority(f field) Priority { return parseScalar(f, Low, "0 to 7, low or high", parsePriority) }

// priorityJSON writes the levels between Low and High as numbers.
func priorityJSON(p Priority) any {
	if p == Low || p == High {
		return p
	}
	return p.Level()
}

// Queueing says in which order an output port sends the frames that wait there.
//
// If it is empty, the analysis and the simulator honour priorities, and a task's windows
// are proved only if they hold both with and without them.
type Queueing string

// The queueing disciplines.
const (
	FIFO           Queueing = "fifo"     // first in, first out; priorities have no effect
	StrictPriority Queueing = "priority" // the highest priority first; a frame that has started is never interrupted
)

var queueings = []Queueing{FIFO, StrictPriority}

func parseQueueing(text string) (Queueing, error) {
	return oneOf("queueing discipline", text, queueings)
}

const maxBufferBytes = 1 << 30

func (c *checker) checkQueues(n *Network) {
	if n.Queueing != "" {
		checkOneOf(c, atNetwork.key("queueing"), n.Queueing, queueings)
	}
	if n.Timing != "" {
		checkOneOf(c, atNetwork.key("timing"), n.Timing, timings)
	}
	if n.BufferBytes != 0 {
		c.checkNumber(atNetwork.key("buffer_bytes"), n.BufferBytes, maxFrameBytes, maxBufferBytes)
	}
}
