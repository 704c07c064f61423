package reliability

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/planner/topology"
)

// Cause sums the fault sets that differ only in which parts of each class have failed.
type Cause struct {
	Name string           `json:"name"` // such as "2 replicas crash"
	Hour probcheck.Bounds `json:"hour"`
	// Likeliest names the parts of the set that contributes most.
	Likeliest []string `json:"likeliest"`
}

const lossSuffix = "!"

// causeKey encodes a fault set as a cause name for probcheck. model.causes decodes it.
func causeKey(set picks, lossy bool) string {
	if lossy {
		return string(set) + lossSuffix
	}
	return string(set)
}

// causes groups the fault sets that the search found by their description.
func (m *model) causes(ends []probcheck.Cause) []Cause {
	all, index := []Cause{}, map[string]int{}
	for _, e := range ends {
		set := picks(e.Name)
		lossy := len(e.Name)%pickBytes == len(lossSuffix)
		name, parts := m.describe(set, lossy)
		if _, known := index[name]; !known {
			index[name] = len(all)
			all = append(all, Cause{Name: name, Likeliest: parts})
		}
		c := &all[index[name]]
		c.Hour.High += e.Chance
		if !e.Unknown {
			c.Hour.Low += e.Chance
		}
	}
	slices.SortStableFunc(all, func(a, b Cause) int { return cmp.Compare(b.Hour.High, a.Hour.High) })
	return all
}

// verbs holds the singular and the plural verb for each fault.
var verbs = map[topology.Fault][2]string{
	topology.Crash:      {"stops", "stop"},
	topology.Corruption: {"miscomputes", "miscompute"},
	topology.Timing:     {"is untimely", "are untimely"},
	topology.Byzantine:  {"is Byzantine", "are Byzantine"},
	topology.Omission:   {"drops at will", "drop at will"},
}

func (m *model) describe(set picks, lossy bool) (name string, parts []string) {
	counts, parts := map[[2]string]int{}, []string{}
	for i := range set.len() {
		h := m.failureModes[set.at(i).variable]
		counts[[2]string{m.parts[h.part].class, string(h.fault)}]++
		parts = append(parts, m.parts[h.part].name)
	}
	var clauses []string
	for _, kind := range slices.SortedFunc(maps.Keys(counts), func(a, b [2]string) int {
		return slices.Compare(a[:], b[:])
	}) {
		noun, verb := kind[0], verbs[topology.Fault(kind[1])]
		if counts[kind] > 1 {
			noun = strings.Replace(noun+"s", "chs", "ches", 1)
			verb[0] = verb[1]
		}
		clauses = append(clauses, fmt.Sprint(counts[kind], " ", noun, " ", verb[0]))
	}
	switch {
	case lossy && m.corruption > 0 && m.loss > 0:
		clauses = append(clauses, "frames are lost or corrupted")
	case lossy && m.corruption > 0:
		clauses = append(clauses, "frames are corrupted")
	case lossy:
		clauses = append(clauses, "frames are lost")
	}
	return cmp.Or(strings.Join(clauses, ", "), "the plan fails with no fault"), parts
}
