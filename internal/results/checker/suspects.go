package checker

import (
	"cmp"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Suspect is a node or a plane, with one kind of evidence against it. The evidence comes
// only from what correct nodes observed, and not from the list of injected faults.
type Suspect struct {
	Name     string `json:"name"`
	Evidence string `json:"evidence"`
	// Cycles is the largest number of cycles in which one node observed this, in one round of one task.
	Cycles int64 `json:"cycles"`
	// Senders lists, for a plane, the nodes whose frames it lost.
	Senders   []string `json:"senders,omitempty"`
	Witnesses []string `json:"witnesses"`
}

const (
	causeMinority = "minority"
	causeUntimely = "untimely"
)

var evidenceText = map[string]string{
	record.CauseEquivocated: "sent different values in one round",
	record.CauseSilent:      "sent nothing that arrived in time",
	record.CauseOutvoted:    "sent an output that was outvoted",
	record.CausePlane:       "lost frames that another plane delivered",
	record.CauseAppError:    "its app returned an error",
	record.CauseAppPanic:    "its app panicked",
	record.CauseRepeats:     "its repeats of one execution differed",
	causeMinority:           "committed another input or state than most replicas",
	causeUntimely:           "sent outside its window",
}

// evidenceKey identifies one symptom that one node observed of one sender.
type evidenceKey struct {
	observer, sender, cause, plane string
	task, round                    int
}

// evidenceCounts holds the number of cycles in which each symptom was observed.
type evidenceCounts map[evidenceKey]int64

func (all evidenceCounts) add(e *record.Event, cause string, cycles int64) {
	all[evidenceKey{e.Node, e.Peer, cause, e.Plane, e.Task, e.Round}] += cycles
}

// suspects turns the evidence into a sorted list. It does not blame a plane for losing the
// frames of a sender that equivocated or missed its window, since that sender may have skipped the plane.
func (all evidenceCounts) suspects() []Suspect {
	unreliable := map[string]bool{}
	for t := range all {
		unreliable[t.sender] = unreliable[t.sender] || t.cause == record.CauseEquivocated || t.cause == causeUntimely
	}
	found := map[[2]string]Suspect{}
	for t, cycles := range all {
		name := t.sender
		if t.cause == record.CausePlane {
			name = "plane " + t.plane
			if unreliable[t.sender] {
				continue
			}
		}
		key := [2]string{name, t.cause}
		s := found[key]
		s.Name, s.Evidence, s.Cycles = name, cmp.Or(evidenceText[t.cause], t.cause), max(s.Cycles, cycles)
		s.Witnesses = insertSorted(s.Witnesses, t.observer)
		if t.cause == record.CausePlane {
			s.Senders = insertSorted(s.Senders, t.sender)
		}
		found[key] = s
	}
	sorted := slices.AppendSeq([]Suspect{}, maps.Values(found))
	slices.SortFunc(sorted, func(a, b Suspect) int {
		return cmp.Or(cmp.Compare(b.Cycles, a.Cycles), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Evidence, b.Evidence))
	})
	return sorted
}

// insertSorted adds a name to a sorted set.
func insertSorted(names []string, name string) []string {
	if i, has := slices.BinarySearch(names, name); !has {
		return slices.Insert(names, i, name)
	}
	return names
}
