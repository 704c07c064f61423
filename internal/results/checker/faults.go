package checker

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// knownFaults holds the faults that a run injected, and those that the user named, by what they affect.
type knownFaults map[string][]record.Fault

func newKnownFaults(run *record.Run, faulty []string) knownFaults {
	faults := knownFaults{}
	for _, f := range run.Faults {
		if f.From != record.Forever { // otherwise it would begin after the run
			faults[f.Name] = append(faults[f.Name], f)
		}
	}
	for _, name := range faulty {
		faults[name] = []record.Fault{{Recovered: record.Forever}}
	}
	return faults
}

// during reports whether a node was faulty at some time in [from, to).
func (k knownFaults) during(node string, from, to time.Duration) bool {
	for i := range k[node] {
		if f := &k[node][i]; f.From < to && from < f.Recovered {
			return true
		}
	}
	return false
}

// at reports whether a node was faulty at the given time.
func (k knownFaults) at(node string, when time.Duration) bool { return k.during(node, when, when+1) }

// ever reports whether a node was faulty at any time.
func (k knownFaults) ever(node string) bool { return len(k[node]) > 0 }

// neverFaulty returns those of the nodes that had no fault.
func (k knownFaults) neverFaulty(nodes []string) []string {
	return slices.DeleteFunc(slices.Clone(nodes), k.ever)
}
