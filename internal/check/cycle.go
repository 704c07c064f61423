package check

import (
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/record"
)

// cycle is what the correct nodes recorded of one cycle of one task.
type cycle struct {
	sensors, replicas, actuators []string // heard from
	sensed, selected             interval // of ranks

	input, state  record.Digest // of replicas[0]
	dissenter     string        // a replica that committed something else
	produced      []record.Digest
	actions       []action
	starved       string // an actuator that had no quorum
	inputsAt      time.Duration
	late, adopted bool
}

type action struct {
	actuator string
	output   record.Digest
	at       time.Duration
}

type interval struct{ low, high float64 }

var empty = interval{math.Inf(1), math.Inf(-1)}

func (i *interval) include(x float64) { i.low, i.high = min(i.low, x), max(i.high, x) }

// reset keeps the slices' memory.
func (c *cycle) reset() {
	*c = cycle{
		sensors: c.sensors[:0], replicas: c.replicas[:0], actuators: c.actuators[:0],
		produced: c.produced[:0], actions: c.actions[:0], sensed: empty, selected: empty,
	}
}

func (c *cycle) commit(e *record.Event) {
	if len(c.replicas) == 0 {
		c.input, c.state = e.Input, e.State
	} else if e.Input != c.input || e.State != c.state {
		c.dissenter = e.Node
	}
	c.replicas = append(c.replicas, e.Node)
	if e.Input != 0 {
		c.selected.include(e.Rank)
	}
	c.produced = append(c.produced, e.Output)
	c.adopted = c.adopted || e.Adopted
	c.inputsAt = max(c.inputsAt, e.At)
}

// wrong says how the cycle's output was wrong, if it was.
func (c *cycle) wrong() string {
	for _, a := range c.actions {
		if !slices.Contains(c.produced, a.output) {
			return a.actuator + " acted on a value that no correct replica produced"
		}
	}
	if len(c.sensors) > 0 && (c.selected.low < c.sensed.low || c.selected.high > c.sensed.high) {
		return "the selected input lay outside the correct sensors' range"
	}
	return ""
}
