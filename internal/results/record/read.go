package record

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// maxLineBytes limits a line's length. It is large because the header grows with the number of tasks.
const maxLineBytes = 64 << 20

// Reader reads a record.
type Reader struct {
	Header
	// End is set once Next has returned io.EOF, unless the record is truncated.
	End *End

	name  string
	lines *bufio.Scanner
	line  int
}

// NewReader reads the header of a record. Error messages refer to the record by name.
func NewReader(name string, in io.Reader) (*Reader, error) {
	r := &Reader{name: name, lines: bufio.NewScanner(in)}
	r.lines.Buffer(nil, maxLineBytes)
	r.lines.Split(splitCompleteLines)
	text, err := r.scan()
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	err = json.Unmarshal(text, &r.Header)
	switch {
	case r.Format > Format:
		return nil, r.errorf("record format %d is newer than this xtplan reads (%d); upgrade xtplan", r.Format, Format)
	case err != nil || r.Format < 1 || len(r.Nodes) == 0:
		return nil, r.errorf("not a run record; make one with --record on sim, lab run or agent")
	}
	if err := r.Run.validate(); err != nil {
		return nil, r.errorf("%v", err)
	}
	return r, nil
}

// splitCompleteLines is a bufio.SplitFunc. It drops an incomplete last line, because
// a writer that loses power can stop in the middle of a line.
func splitCompleteLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexByte(data, '\n'); i >= 0 {
		return i + 1, data[:i], nil
	}
	if atEOF && json.Valid(data) {
		return len(data), data, nil
	}
	return 0, nil, nil
}

func (r *Reader) scan() ([]byte, error) {
	for r.line++; r.lines.Scan(); r.line++ {
		// After a power failure, a block that had not reached the disk reads as zeros. Skip such lines.
		text := bytes.TrimSpace(bytes.TrimPrefix(r.lines.Bytes(), []byte("\ufeff")))
		if len(text) > 0 && bytes.IndexByte(text, 0) < 0 {
			return text, nil
		}
	}
	if err := r.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return nil, r.errorf("this line is over the limit of %d MiB, so the file is not a run record", maxLineBytes>>20)
	} else if err != nil {
		return nil, r.errorf("%v", err)
	}
	return nil, io.EOF
}

// eventLine is the JSON form of any line after the header: an event, an End, or a restarted node's header.
type eventLine struct {
	Node                 string
	Event                Kind
	Task, Round          int
	Cycle                int64
	Peer                 string
	At                   time.Duration `json:"at_ns"`
	Rank                 float64
	Input, State, Output Digest
	Adopted              bool
	End                  *End
	Run                  *Run
	Cause, Plane         string
	Count                int64
	Service              int
	Text                 string
	Took                 time.Duration `json:"took_ns"`
	Early                time.Duration `json:"early_ns"`
	Records              int64
	Timing
	Tally
}

// Next reads one event, or returns io.EOF.
func (r *Reader) Next(e *Event) error {
	for {
		if skipped, err := r.next(e); !skipped {
			return err
		}
	}
}

func (r *Reader) next(e *Event) (skipped bool, err error) {
	text, err := r.scan()
	if err != nil {
		return false, err
	}
	var l eventLine
	switch err := json.Unmarshal(text, &l); {
	case err != nil:
		return false, r.errorf("not an event: %v", err)
	case l.Run != nil && l.Run.isSameRun(&r.Run): // the node was restarted
		r.End = nil
		return true, nil
	case r.End != nil:
		return false, r.errorf("the record goes on after its end; give each record as a file of its own")
	case l.End != nil:
		r.End = l.End
		return true, nil
	case !slices.Contains(r.Nodes, l.Node):
		return false, r.errorf("an event of %q, which the header does not list", l.Node)
	case l.Event == Tallied:
		if l.Flow < 0 || l.Flow >= len(r.Run.Flows) {
			return false, r.errorf("the run has no flow %d", l.Flow)
		}
	case l.Event == Served:
		if l.Service < 0 || l.Service >= len(r.Run.Services) {
			return false, r.errorf("the run has no service %d", l.Service)
		}
	case l.Task < 0 || l.Task >= len(r.Run.Tasks) || l.Round < 0 || l.Round >= len(r.Run.Tasks[l.Task].Rounds):
		return false, r.errorf("the run has no task %d with a round %d", l.Task, l.Round)
	}
	*e = Event{
		Node:    l.Node,
		Kind:    l.Event,
		Task:    l.Task,
		Cycle:   l.Cycle,
		Round:   l.Round,
		Peer:    l.Peer,
		At:      l.At,
		Rank:    l.Rank,
		Input:   l.Input,
		State:   l.State,
		Output:  l.Output,
		Adopted: l.Adopted,
		Cause:   l.Cause,
		Plane:   l.Plane,
		Count:   l.Count,
		Timing:  l.Timing,
		Tally:   l.Tally,
		Service: l.Service,
		Text:    l.Text,
		Took:    l.Took,
		Early:   l.Early,
		Records: l.Records,
	}
	return false, nil
}

func (r *Reader) errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", r.name, r.line, fmt.Sprintf(format, args...))
}

// UnmarshalText reads a digest in hexadecimal.
func (d *Digest) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(string(text), 16, 64)
	*d = Digest(n)
	return err
}

// validate rejects a run whose times would make the arithmetic on cycles overflow or divide by zero.
func (r *Run) validate() error {
	for _, t := range r.Tasks {
		if t.Period <= 0 || t.Period > maxRunLength || t.Offset < 0 || t.Offset > maxRunLength ||
			t.Offset > t.Period && t.After == "" || t.Round(plan.Output) == nil {
			return fmt.Errorf("task %q has an invalid timeline", t.Name)
		}
	}
	if err := r.validateChains(); err != nil {
		return err
	}
	for _, f := range r.Flows {
		if f.BAG <= 0 || f.BAG > maxRunLength || len(f.Bounds) != len(f.To) {
			return fmt.Errorf("flow %q has an invalid BAG or invalid bounds", f.Name)
		}
	}
	if r.Start < 0 || r.Start > 2*maxRunLength {
		return errors.New("the run's start is out of range")
	}
	return r.CheckLength()
}

// validateChains requires that every chain leads back to a task with sensors, in the same period.
func (r *Run) validateChains() error {
	byName := map[string]*Task{}
	for i := range r.Tasks {
		byName[r.Tasks[i].Name] = &r.Tasks[i]
	}
	for i := range r.Tasks {
		for t, steps := &r.Tasks[i], 0; t.After != ""; steps++ {
			before := byName[t.After]
			if before == nil || before.Period != t.Period || steps > len(r.Tasks) {
				return fmt.Errorf("task %q has an invalid chain", r.Tasks[i].Name)
			}
			t = before
		}
	}
	return nil
}
