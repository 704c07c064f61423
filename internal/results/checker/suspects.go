package checker

import (
	"cmp"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Suspect is a node or a plane, with one kind of evidence against it. The
// evidence is what correct nodes saw, and takes no hint from the faults put in.
type Suspect struct {
	Name     string `json:"name"`
	Evidence string `json:"evidence"`
	// Cycles is the most in which one witness saw it, in one round of one task.
	Cycles int64 `json:"cycles"`
	// Senders lists, for a plane, the nodes whose frames it lost.
	Senders   []string `json:"senders,omitempty"`
	Witnesses []string `json:"witnesses"`
}

const (
	causeMinority = "minority"
	causeUntimely = "untimely"
)

var evidence = map[string]string{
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

type testimony struct {
	witness, sender, cause, plane string
	task, round                   int
}

// testimonies counts cycles.
type testimonies map[testimony]int64

func (all testimonies) add(e *record.Event, cause string, cycles int64) {
	all[testimony{e.Node, e.Peer, cause, e.Plane, e.Task, e.Round}] += cycles
}

// suspects blames no plane for the frames of a node that is suspect itself, which
// may have sent on some planes only.
func (all testimonies) suspects() []Suspect {
	unreliable := map[string]bool{}
	for t := range all {
		unreliable[t.sender] = unreliable[t.sender] || t.cause == record.CauseEquivocated || t.cause == causeUntimely
	}
	found := map[[2]string]Suspect{}
	for t, cycles := range all {
		name := t.sender
		if t.cause == record.CausePlane {
			if name = "plane " + t.plane; unreliable[t.sender] {
				continue
			}
		}
		key := [2]string{name, t.cause}
		s := found[key]
		s.Name, s.Evidence, s.Cycles = name, cmp.Or(evidence[t.cause], t.cause), max(s.Cycles, cycles)
		if s.Witnesses = with(s.Witnesses, t.witness); t.cause == record.CausePlane {
			s.Senders = with(s.Senders, t.sender)
		}
		found[key] = s
	}
	sorted := slices.AppendSeq([]Suspect{}, maps.Values(found))
	slices.SortFunc(sorted, func(a, b Suspect) int {
		return cmp.Or(cmp.Compare(b.Cycles, a.Cycles), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Evidence, b.Evidence))
	})
	return sorted
}

// with adds a name to a sorted set.
func with(names []string, name string) []string {
	if i, has := slices.BinarySearch(names, name); !has {
		return slices.Insert(names, i, name)
	}
	return names
}
