package checker

import (
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// cycle is what the correct nodes recorded of one cycle of one task.
type cycle struct {
	sensors, replicas, actuators []string // heard from
	sensed, selected             interval // of ranks

	commits       []commit // one for each of replicas
	dissenter     string   // a replica that committed something else than the first
	waiting       []string
	spoiled       []string // replicas whose commits do not count
	produced      []record.Digest
	actions       []action
	starved       string // how an actuator came not to act
	inputsAt      time.Duration
	late, adopted bool
}

type commit struct{ input, state record.Digest }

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
		sensors:   c.sensors[:0],
		replicas:  c.replicas[:0],
		actuators: c.actuators[:0],
		commits:   c.commits[:0],
		waiting:   c.waiting[:0],
		produced:  c.produced[:0],
		actions:   c.actions[:0],
		sensed:    empty,
		selected:  empty,
	}
}

func (c *cycle) commit(e *record.Event) {
	if c.commits = append(c.commits, commit{e.Input, e.State}); c.commits[0] != c.commits[len(c.commits)-1] {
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

// minority calls blame for each replica that committed something else than over half did.
func (c *cycle) minority(blame func(dissenter, witness string)) {
	for _, candidate := range c.commits {
		var with, against []string
		for i, other := range c.commits {
			if other == candidate {
				with = append(with, c.replicas[i])
			} else {
				against = append(against, c.replicas[i])
			}
		}
		if len(with) > len(against) {
			for _, dissenter := range against {
				for _, witness := range with {
					blame(dissenter, witness)
				}
			}
			return
		}
	}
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
