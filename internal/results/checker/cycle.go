package checker

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// role is a node's part in a task.
type role int

const (
	sensorRole role = iota
	replicaRole
	actuatorRole
	roleCount
)

// cycle is what the correct nodes recorded of one cycle of one task.
type cycle struct {
	recorded [roleCount][]string // the nodes that recorded what they did in each role
	cutShort [roleCount]bool     // the record of a correct node in that role ends before this cycle
	excused  []string            // the replicas that do not count, because of an upset or a quarantine

	sensed  interval // the ranks of the values that were read
	commits []commit
	actions []actuation
	misses  []omission // of actuators; without a cause if there was no majority
	skips   []omission // of sensors and replicas
	noticed []record.Event

	sensedFields []fieldRange // by index
	inputFields  []inputField

	handover handover // only in a task that follows another

	readings    []record.Event // the Timed events of single frames
	lateSenders []string       // by their own clocks
}

type commit struct {
	node                  string
	input, state, output  record.Digest
	rank                  float64
	inputsAt, took, early time.Duration
	adopted, fused        bool
}

func (c commit) agreesWith(other commit) bool {
	return c.input == other.input && c.state == other.state
}

type actuation struct {
	actuator string
	output   record.Digest
	at       time.Duration
}

// omission says why a node did not do its part.
type omission struct{ node, cause string }

type interval struct{ low, high float64 }

var emptyInterval = interval{math.Inf(1), math.Inf(-1)}

// reset clears the cycle, and keeps the slices' memory for reuse.
func (c *cycle) reset() {
	*c = cycle{
		recorded: [roleCount][]string{c.recorded[0][:0], c.recorded[1][:0], c.recorded[2][:0]},
		commits:  c.commits[:0],
		actions:  c.actions[:0],
		skips:    c.skips[:0],
		sensed:   emptyInterval,

		sensedFields: c.sensedFields[:0],
		inputFields:  c.inputFields[:0],
	}
}

// rolesShownBy returns the roles for which an event is the node's account of a cycle.
func rolesShownBy(kind record.Kind) (first, end role) {
	switch kind {
	case record.Sensed:
		return sensorRole, replicaRole
	case record.Committed:
		return replicaRole, actuatorRole
	case record.Waited: // it does not say in which of the two roles
		return sensorRole, actuatorRole
	case record.Acted, record.Missed:
		return actuatorRole, roleCount
	}
	return 0, 0
}

// add keeps an event of a correct node. Upset is true for a commit that derives from a corrupted execution.
func (c *cycle) add(e *record.Event, upset bool) {
	for r, end := rolesShownBy(e.Kind); r < end; r++ {
		c.recorded[r] = append(c.recorded[r], e.Node)
	}
	switch e.Kind {
	case record.Sensed:
		c.sensed = interval{min(c.sensed.low, e.Rank), max(c.sensed.high, e.Rank)}
	case record.SensedField, record.InputField:
		c.addField(e)
	case record.Committed:
		if !upset {
			c.commits = append(c.commits, commit{
				e.Node, e.Input, e.State, e.Output, e.Rank, e.At, e.Took, e.Early, e.Adopted,
				e.Cause == record.CauseFused,
			})
		}
	case record.Acted:
		c.actions = append(c.actions, actuation{e.Node, e.Output, e.At})
	case record.Missed:
		c.misses = append(c.misses, omission{e.Node, e.Cause})
	case record.Waited:
		c.skips = append(c.skips, omission{e.Node, e.Cause})
	case record.Noticed:
		c.noticed = append(c.noticed, *e)
	}
}

// inputsArrived returns when the last sensor value reached a replica.
func (c *cycle) inputsArrived() (at time.Duration) {
	for i := range c.commits {
		at = max(at, c.commits[i].inputsAt)
	}
	return at
}

func (c *cycle) wasSkippedBy(node string) bool {
	return slices.ContainsFunc(c.skips, func(s omission) bool { return s.node == node })
}

// disagreeingPair returns two replicas whose commits differ, in the order of their names.
func (c *cycle) disagreeingPair() (first, second string, found bool) {
	for _, other := range slices.Backward(c.commits) {
		if one := c.commits[0]; !other.agreesWith(one) {
			return min(one.node, other.node), max(one.node, other.node), true
		}
	}
	return "", "", false
}

// forEachOutvoted finds the commit of the majority, if there is one. It calls blame for
// each pair of a replica outside the majority and a replica inside it.
func (c *cycle) forEachOutvoted(blame func(dissenter, observer string)) {
	for _, candidate := range c.commits {
		var same, different []string
		for _, other := range c.commits {
			if other.agreesWith(candidate) {
				same = append(same, other.node)
			} else {
				different = append(different, other.node)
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

// missedOutputReason says why an actuator did not act. It returns "" if all did.
func (c *cycle) missedOutputReason() string {
	if len(c.misses) == 0 {
		return ""
	}
	miss := slices.MinFunc(c.misses, func(a, b omission) int { return cmp.Compare(a.node, b.node) })
	switch miss.cause {
	case "":
		return miss.node + " had no majority by the deadline"
	case causeNoRecord:
		return miss.node + " " + causeNoRecord
	}
	return miss.node + " did not act: its " + miss.cause
}

// canCheckOutputs reports whether an actuator's account of the cycle can be judged.
func (c *cycle) canCheckOutputs() bool {
	return len(c.misses) > 0 || len(c.actions) > 0 && !c.cutShort[replicaRole]
}

// canCheckRange reports whether the correct sensors' range is known, and a replica's selection.
func (c *cycle) canCheckRange() bool {
	return c.sensed != emptyInterval && !c.cutShort[sensorRole] && len(c.commits) > 0
}

// wrongOutputReason says why the cycle's output was wrong. It returns "" if the output was correct.
func (c *cycle) wrongOutputReason() string {
	for _, a := range c.actions {
		produced := slices.ContainsFunc(c.commits, func(x commit) bool { return x.output == a.output })
		if !produced && !c.cutShort[replicaRole] {
			return a.actuator + " acted on a value that no correct replica produced"
		}
	}
	outOfRange := func(x commit) bool {
		return x.input != 0 && !x.fused && (x.rank < c.sensed.low || x.rank > c.sensed.high)
	}
	if c.canCheckRange() && slices.ContainsFunc(c.commits, outOfRange) {
		return "the selected input lay outside the correct sensors' range"
	}
	return c.compareFields().wrong
}
