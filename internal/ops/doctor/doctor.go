// Package doctor checks a host for problems that would break a run, and suggests a fix for
// each. It changes nothing on the host: it reads settings, measures wake-up latency, sends hello
// frames on the given ports, and loads a trial switch in a private namespace.
package doctor

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Level is the severity of a finding.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Unknown Level = "unknown" // it could not be checked
	Warning Level = "warning" // a run may work, but is slower or less reliable
	Failure Level = "fail"    // it would break a run
)

// Finding is the outcome of one check.
type Finding struct {
	Check     string `json:"check"`
	Level     Level  `json:"level"`
	Interface string `json:"interface,omitempty"`
	Message   string `json:"message"`
	Remedy    string `json:"remedy,omitempty"`
	// Expected and Found are the far end of a cable, as planned and as observed.
	Expected *End `json:"expected,omitempty"`
	Found    *End `json:"found,omitempty"`
}

// Report holds all findings for one host.
type Report struct {
	Format   int       `json:"format"`
	Host     string    `json:"host"`
	Name     string    `json:"name,omitempty"`
	Plan     string    `json:"plan,omitempty"` // its digest, as in records
	Verdict  string    `json:"verdict"`        // pass or fail
	Findings []Finding `json:"findings"`
}

// Count returns the number of findings at a level.
func (r *Report) Count(level Level) (n int) {
	for _, f := range r.Findings {
		if f.Level == level {
			n++
		}
	}
	return n
}

// Config says which switch or node the host should be. With a zero Config, any Ethernet
// interface is a candidate for any role.
type Config struct {
	Plan     *plan.Plan
	PlanFile string // where Plan was read from, for remedies
	Name     string // a switch or a node of the plan
	// Interfaces are keyed by port number or plane. If it is empty, those of the loaded switch are used.
	Interfaces map[string]string
	// PTPConfig is the configuration file of the ptp4l to ask. If it is empty, that of a deployment is used, if any.
	PTPConfig string
	// Wait is the longest time to listen for neighbours. With 0, no hello is sent.
	Wait time.Duration
}

// role says whether a host or a port serves a switch or a node.
type role int

const (
	anyRole role = iota
	switchRole
	nodeRole
)

// unmetLevel is the severity of an unmet requirement: a failure, or a warning if the role is unknown.
func (r role) unmetLevel() Level {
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

func (r *Report) setVerdict() {
	r.Format, r.Verdict = 1, "pass"
	if slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Level == Failure }) {
		r.Verdict = "fail"
	}
}
