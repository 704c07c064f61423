package ledger

import (
	"fmt"
	"strings"
	"unicode"
)

// FormatRequest returns a request as a user would type it.
func (l *Ledger) FormatRequest(q Request) string {
	if q.Verb == Install {
		return "install " + q.Plan.Short()
	}
	return q.Verb.String() + " " + l.plan.Topology.Nodes[q.Node].Name
}

// Describe returns a one-line description of an entry. Run records hold a copy of it.
func (l *Ledger) Describe(e *Entry) string {
	var text string
	switch by := strings.Join(NamesInSet(e.RequestedBy, l.plan.Topology.Managers.Requesters), ", "); e.Kind {
	case Accepted:
		text = fmt.Sprintf("%s, asked by %s", l.FormatRequest(e.Request), by)
	case Refused:
		text = fmt.Sprintf("%s, asked by %s: %s", l.FormatRequest(e.Request), by, strings.Map(replaceControl, e.Reason))
	case Moved:
		text = fmt.Sprintf("senders take the new routes %d cycles on", MoveLeadCycles)
	case Retired:
		text = "the old routes go"
	case Abandoned:
		text = "too few switches installed the new routes, so they were rolled back"
	case Done:
		text = "in force"
	case Errors:
		return l.describeErrors(e.Errors)
	}
	if len(e.LaggingSwitches) > 0 {
		text += "; no word from " + strings.Join(l.switchNames(e.LaggingSwitches), ", ")
	}
	return text
}

func (l *Ledger) describeErrors(voteErrors []VoteError) string {
	var votes []string
	var proved uint64
	for _, x := range voteErrors {
		votes = append(votes, fmt.Sprintf("%d at %s", x.Seq, l.plan.Switches[x.Switch].Name))
		proved |= x.ProvedFaulty
	}
	text := "dispute over vote " + strings.Join(votes, ", ")
	if proved == 0 {
		return text + "; nobody is proved faulty"
	}
	return text + "; proved faulty: " + strings.Join(NamesInSet(proved, l.plan.Topology.Managers.Nodes), ", ")
}

func (l *Ledger) switchNames(indexes []int) (names []string) {
	for _, i := range indexes {
		names = append(names, l.plan.Switches[i].Name)
	}
	return names
}

func (k Kind) String() string {
	return [...]string{"accepted", "refused", "moved", "retired", "abandoned", "done", "error"}[k]
}

// NamesInSet returns the names whose bits are set: bit i selects names[i].
func NamesInSet(set uint64, names []string) (picked []string) {
	for i, name := range names {
		if set>>i&1 == 1 {
			picked = append(picked, name)
		}
	}
	return picked
}

func replaceControl(r rune) rune {
	if unicode.IsControl(r) {
		return ' '
	}
	return r
}
