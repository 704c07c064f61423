package checker

import (
	"fmt"
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// maxFields is far above the number of fields that an app can declare. It limits the memory that a record can claim.
const maxFields = 1 << 10

// fieldRange is what the correct sensors read for one field in one cycle.
type fieldRange struct {
	numbers interval
	hasNaN  bool
}

// inputField is one field of a replica's input.
type inputField struct {
	node   string
	index  int
	number float64
}

// inputCoverage says how much of a task's inputs could be compared with the sensors' values.
type inputCoverage struct {
	ranked    bool  // some value had a rank
	fused     bool  // some input was fused, so its rank need not lie between the sensors'
	hasFields bool  // the fields of some input were compared
	nanCycles int64 // the cycles in which a correct sensor's NaN left the range undefined
}

func (c *cycle) addField(e *record.Event) {
	if e.Count < 0 || e.Count >= maxFields {
		return
	}
	index, number := int(e.Count), e.FieldNumber()
	if e.Kind == record.InputField {
		c.inputFields = append(c.inputFields, inputField{e.Node, index, number})
		return
	}
	for len(c.sensedFields) <= index {
		c.sensedFields = append(c.sensedFields, fieldRange{numbers: emptyInterval})
	}
	if r := &c.sensedFields[index]; math.IsNaN(number) {
		r.hasNaN = true
	} else {
		r.numbers = interval{min(r.numbers.low, number), max(r.numbers.high, number)}
	}
}

// fieldFindings is the result of comparing the fields of a cycle's inputs with the correct sensors'.
type fieldFindings struct {
	compared  bool
	undefined bool   // a field was not among the sensors' numbers, but one of them read NaN
	wrong     string // why a field was wrong, or ""
}

func (c *cycle) compareFields() (found fieldFindings) {
	first := maxFields
	for _, f := range c.inputFields {
		committed := slices.ContainsFunc(c.commits, func(x commit) bool { return x.node == f.node })
		if !committed || f.index >= len(c.sensedFields) || !c.canCheckRange() {
			continue
		}
		found.compared = true
		switch r := c.sensedFields[f.index]; {
		case r.numbers.low <= f.number && f.number <= r.numbers.high:
		case r.hasNaN:
			found.undefined = true
		case f.index >= first:
		case math.IsNaN(f.number):
			first, found.wrong = f.index, fmt.Sprintf("field %d of the input was NaN", f.index)
		default:
			first = f.index
			found.wrong = fmt.Sprintf("field %d of the input lay outside the correct sensors' range", f.index)
		}
	}
	return found
}

func (t *taskChecker) countInputChecks(c *cycle) {
	fields := c.compareFields()
	fused := slices.ContainsFunc(c.commits, func(x commit) bool { return x.fused })
	t.fused = t.fused || fused
	t.hasFields = t.hasFields || fields.compared
	rankedNaN := c.canCheckRange() && !fused && c.sensed.low == record.Finite(math.NaN())
	if fields.undefined || rankedNaN && !fields.compared {
		t.nanCycles++
	}
}

// comparesInputs reports whether the app gave the checker any scale on which to compare its inputs.
func (t *taskChecker) comparesInputs() bool { return t.hasFields || t.ranked && !t.fused }

// rankIsWholeValue reports whether the task runs the built-in app, whose value is a single number.
func (t *taskChecker) rankIsWholeValue() bool {
	if t.topo == nil || t.index >= len(t.topo.Tasks) {
		return false
	}
	app := t.topo.Tasks[t.index].App
	return app == "" || app == "builtin"
}

// listUncheckedInputs says what is not known of the inputs, in the cycles that had enough correct nodes.
func (t *taskChecker) listUncheckedInputs(r *Report) {
	const inRange = "lay in the correct sensors' range"
	switch {
	case t.rangeChecks == 0 || t.hasFields:
	case t.fused:
		r.noteUnchecked("%s: that the fused input %s, since the app declares no fields", t.Name, inRange)
	case !t.ranked:
		r.noteUnchecked("%s: that the input %s, since the app gave no value a rank", t.Name, inRange)
	case !t.rankIsWholeValue():
		r.noteUnchecked("%s: that more of the input than its rank %s, since the app declares no fields",
			t.Name, inRange)
	}
	if t.nanCycles > 0 {
		r.noteUnchecked("%s: the input's range, in %d of %d cycles, in which a correct sensor read NaN",
			t.Name, t.nanCycles, t.counts.Cycles)
	}
}
