// Package ports compares a real interface with the model of the wire, and corrects it. It has one
// list of checks. The doctor prints their findings, and a deployment makes the changes that come with them.
package ports

import (
	"errors"
	"fmt"
	"os"

	"github.com/xtplan/xtplan/internal/sys/nic"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
)

// Level is the severity of a finding, in the doctor's words.
type Level string

// The levels.
const (
	Unknown Level = "unknown" // it could not be checked
	Warning Level = "warning" // a run may work, but the model does not cover it
	Failure Level = "fail"    // it would break a run
)

// Finding is one way in which an interface differs from the model, or may differ.
type Finding struct {
	Check   string
	Level   Level
	Message string
	// Remedy is advice, or a command. It is empty if only Set can correct the difference.
	Remedy string
	change *change
}

// change is a setting that removes a finding.
type change struct {
	what string // completes "set"
	make func() error
}

// Correctable reports whether Set would change something because of the finding.
func (f Finding) Correctable() bool { return f.change != nil }

func finding(check string, level Level, format string, args ...any) Finding {
	return Finding{Check: check, Level: level, Message: fmt.Sprintf(format, args...)}
}

func (f Finding) remedy(format string, args ...any) Finding {
	f.Remedy = fmt.Sprintf(format, args...)
	return f
}

func (f Finding) correctedBy(what string, apply func() error) Finding {
	f.change = &change{what, apply}
	return f
}

// State is all that the checks know of an interface.
type State struct {
	nic.Settings
	Discipline qdisc.State
	// Classifies says that the discipline gives each id the priority that is wanted.
	Classifies bool
	CPUs       int
}

// Read returns the state of an interface in the calling thread's network namespace. It needs no privilege.
func Read(name string, w Want) (s State, err error) {
	if s.Settings, err = nic.Read(name); err != nil {
		return s, err
	}
	s.CPUs = nic.CPUs()
	if s.Discipline, err = qdisc.Inspect(s.Name); err != nil || !s.Discipline.Prioritised {
		return s, err
	}
	s.Classifies, err = qdisc.Classifies(s.Name, w.Queues.Priorities)
	return s, err
}

// checks is the list of what a port must be like. A change may undo those that follow it, but not
// those before it: a new number of queues rebuilds the rings and the default discipline.
var checks = []func(State, Want) []Finding{
	checkMTU, checkOffloads, checkQueues, checkRing, checkSpeed, checkPause, checkDiscipline, checkByteLimit,
}

// Check returns every way in which an interface differs from what is wanted, or may differ.
func Check(s State, w Want) (all []Finding) {
	for _, check := range checks {
		all = append(all, check(s, w)...)
	}
	return all
}

// Outcome is what Set has done to an interface.
type Outcome struct {
	Changed []string // each completes "set"
	Refused []error  // the changes that the driver or the kernel did not accept
	Left    []Finding
}

// Set corrects an interface as far as its driver allows. It touches only the settings that are wrong,
// because most changes reset the link. It fails only without the interface or without CAP_NET_ADMIN.
func Set(name string, w Want) (o Outcome, err error) {
	s, err := Read(name, w)
	if err != nil {
		return o, err
	}
	if s.HasAddress && w.Use != Node { // It may carry the operator's own session.
		o.Refused = append(o.Refused, errors.New("set anything: it has an IP address, which a switch's port must not"))
		return o, nil
	}
	for _, check := range checks {
		for _, f := range check(s, w) {
			if !f.Correctable() {
				continue
			}
			if err := o.try(f.change); err != nil {
				return o, fmt.Errorf("%s: %w", name, err)
			}
			if s, err = Read(name, w); err != nil {
				return o, err
			}
		}
	}
	o.Left = Check(s, w)
	return o, nil
}

func (o *Outcome) try(c *change) error {
	switch err := c.make(); {
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("set %s: %w; run it as root", c.what, err)
	case err != nil:
		o.Refused = append(o.Refused, fmt.Errorf("set %s: %w", c.what, err))
	default:
		o.Changed = append(o.Changed, c.what)
	}
	return nil
}
