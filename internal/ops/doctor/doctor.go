// Package doctor finds out what would break a run on this host, and says what to
// do about it. It changes nothing: it reads, sleeps, sends hellos on the ports
// that it is given, and tries the switch in a namespace of its own.
package doctor

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Level says how much a finding matters.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Unknown Level = "unknown" // it could not be checked
	Warning Level = "warning" // a run works, but less well, or only with luck
	Failure Level = "fail"    // it would break a run
)

// Finding is the outcome of one check.
type Finding struct {
	Check     string `json:"check"`
	Level     Level  `json:"level"`
	Interface string `json:"interface,omitempty"`
	Message   string `json:"message"`
	Remedy    string `json:"remedy,omitempty"`
	// Expected and Found are the far end of a cable, in the plan and in fact.
	Expected *End `json:"expected,omitempty"`
	Found    *End `json:"found,omitempty"`
}

// Report is all that a doctor found on one host.
type Report struct {
	Format   int       `json:"format"`
	Host     string    `json:"host"`
	Name     string    `json:"name,omitempty"`
	Plan     string    `json:"plan,omitempty"` // its digest, as in records
	Verdict  string    `json:"verdict"`        // pass or fail
	Findings []Finding `json:"findings"`
}

// Count gives the number of findings at a level.
func (r *Report) Count(level Level) (n int) {
	for _, f := range r.Findings {
		if f.Level == level {
			n++
		}
	}
	return n
}

// Config says what the host is to be. With a zero Config, any Ethernet
// interface is a candidate for any role.
type Config struct {
	Plan *plan.Plan
	Name string // a switch or a node of the plan
	// Interfaces are by port or by plane. A switch that is loaded supplies its own.
	Interfaces map[string]string
	// Wait is the longest to listen for neighbours. With 0, no hello is sent.
	Wait time.Duration
}

// role is what a host or a port is for.
type role int

const (
	anyRole role = iota
	switchRole
	nodeRole
)

// breaks is the level of something that a role cannot do without.
func (r role) breaks() Level {
	if r == anyRole {
		return Warning
	}
	return Failure
}

func finding(check string, level Level, format string, args ...any) Finding {
	return Finding{Check: check, Level: level, Message: fmt.Sprintf(format, args...)}
}

func (f Finding) remedy(format string, args ...any) Finding {
	f.Remedy = fmt.Sprintf(format, args...)
	return f
}

func (r *Report) conclude() {
	r.Format, r.Verdict = 1, "pass"
	if slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Level == Failure }) {
		r.Verdict = "fail"
	}
}
