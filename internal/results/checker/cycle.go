package checker

import (
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// cycle is what the correct nodes recorded of one cycle of one task.
type cycle struct {
	sensors, replicas, actuators []string // the nodes that recorded the cycle
	sensed, selected             interval // the ranks of the values that were read, and selected

	commits       []commit // in the same order as replicas
	dissenter     string   // a replica whose commit differs from the first
	skipped       []string // the nodes that skipped the cycle
	upsetReplicas []string // the replicas whose commits are ignored because of an upset
	produced      []record.Digest
	actions       []actuation
	missedReason  string        // why an actuator did not act, or empty
	inputsAt      time.Duration // when the last sensor value reached a replica
	late          bool          // a correct node broke the plan's timing
	adopted       bool          // a replica copied its state from its peers
}

type commit struct{ input, state record.Digest }

type actuation struct {
	actuator string
	output   record.Digest
	at       time.Duration
}

type interval struct{ low, high float64 }

var emptyInterval = interval{math.Inf(1), math.Inf(-1)}

func (i *interval) include(x float64) { i.low, i.high = min(i.low, x), max(i.high, x) }

// reset clears the cycle, and keeps the slices' memory for reuse.
func (c *cycle) reset() {
	*c = cycle{
		sensors:   c.sensors[:0],
		replicas:  c.replicas[:0],
		actuators: c.actuators[:0],
		commits:   c.commits[:0],
		skipped:   c.skipped[:0],
		produced:  c.produced[:0],
		actions:   c.actions[:0],
		sensed:    emptyInterval,
		selected:  emptyInterval,
	}
}

func (c *cycle) commit(e *record.Event) {
	c.commits = append(c.commits, commit{e.Input, e.State})
	if c.commits[0] != c.commits[len(c.commits)-1] {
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

// forEachOutvoted finds the commit of the majority, if there is one. It calls blame for
// each pair of a replica outside the majority and a replica inside it.
func (c *cycle) forEachOutvoted(blame func(dissenter, observer string)) {
	for _, candidate := range c.commits {
		var same, different []string
		for i, other := range c.commits {
			if other == candidate {
				same = append(same, c.replicas[i])
			} else {
				different = append(different, c.replicas[i])
			}
		}
		if len(same) > len(different) {
			for _, dissenter := range different {
				for _, observer := range same {
					blame(dissenter, observer)
				}
			}
			return
		}
	}
}

// wrongOutputReason says why the cycle's output was wrong. It returns "" if the output was correct.
func (c *cycle) wrongOutputReason() string {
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
