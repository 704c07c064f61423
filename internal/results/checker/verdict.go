package checker

import (
	"fmt"
	"slices"
	"strings"
)

// Verdict is the overall result of a run.
type Verdict string

// These are the verdicts.
const (
	// Pass says that no check failed. Report.Unchecked lists those that could not be made.
	Pass Verdict = "pass"
	// HostTooSlow says that real hosts broke the plan's timing. A late node is one more fault than the plan
	// allows for, so a failure in a late cycle proves nothing against the protocol.
	HostTooSlow Verdict = "host too slow"
	// Incomplete says that a record was cut short, or that a task had no correct node to be judged by.
	Incomplete Verdict = "incomplete"
	// Fail says that a check failed, and that no slow host explains it.
	Fail Verdict = "fail"
)

var verdictsBestFirst = []Verdict{Pass, HostTooSlow, Incomplete, Fail}

// object adds a reason why the run does not pass. The run's verdict is the worst of its reasons'.
func (r *Report) object(v Verdict, format string, args ...any) {
	r.Reasons = append(r.Reasons, fmt.Sprintf(format, args...))
	if slices.Index(verdictsBestFirst, v) > slices.Index(verdictsBestFirst, r.Verdict) {
		r.Verdict = v
	}
}

// noteUnchecked names a check that could not be made.
func (r *Report) noteUnchecked(format string, args ...any) {
	r.Unchecked = append(r.Unchecked, fmt.Sprintf(format, args...))
}

// abbreviate lists the first few names, and counts the rest.
func abbreviate(names []string) string {
	const shown = 4
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
