package advisor

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Design is one way to run a task.
type Design struct {
	Protocol topology.Protocol `json:"protocol"`
	Replicas int               `json:"replicas"`         // the first so many of the task's replicas and spares
	Rounds   int               `json:"rounds,omitempty"` // of s-gbb
	Copies   int               `json:"copies"`
	Hash     bool              `json:"hash"`
	Repeats  int               `json:"repeats"`
}

func (d Design) String() string {
	text := string(d.Protocol)
	if d.Replicas > 1 {
		text += fmt.Sprintf(" on %d", d.Replicas)
	}
	for i, count := range []int{d.Rounds, d.Copies, d.Repeats} {
		if count > 1 {
			text += fmt.Sprint(", ", count, []string{" rounds", " copies", " repeats"}[i])
		}
	}
	if d.Hash {
		text += ", hash"
	}
	return text
}

// on gives the task as the design would have it.
func (d Design) on(topo *topology.Topology, t topology.Task) topology.Task {
	all := slices.Concat(t.Replicas, t.Spares)
	if d.Protocol != topology.NoRep && d.Replicas != max(len(t.Replicas), d.Protocol.Replicas(topo.Tolerate.Nodes)) {
		t.Replicas = all[:d.Replicas:d.Replicas]
		t.Spares = all[d.Replicas:]
	}
	t.Protocol = d.Protocol
	t.Rounds = d.Rounds
	t.Copies = d.Copies
	t.Hash = d.Hash
	t.Repeats = d.Repeats
	if d.Protocol == topology.IGOR && !topo.Assume.Signatures {
		t.IGOR.Broadcast = topology.OM
	}
	return t
}

// Cost is what a design takes, besides its replicas.
type Cost struct {
	Bound      time.Duration `json:"bound_ns"`
	Processor  time.Duration `json:"processor_ns"`   // of a replica, in a cycle
	Bytes      int64         `json:"received_bytes"` // by a replica, in a cycle
	CrossLinks []string      `json:"cross_link_positions"`
}

func costOf(c planner.Comparison, p *plan.Plan) Cost {
	cost := Cost{Processor: c.Processor, Bytes: c.Bytes, CrossLinks: []string{}}
	if c.Timeline != nil {
		cost.Bound = c.Timeline.Bound
	}
	if p == nil {
		return cost
	}
	cost.Bound = p.Tasks[slices.IndexFunc(p.Tasks, func(t plan.Task) bool { return t.Name == c.Task })].Bound
	for _, position := range p.Positions {
		if slices.ContainsFunc(p.Channels, func(ch plan.Channel) bool {
			return ch.Task == c.Task && slices.Contains(ch.Via, position)
		}) {
			cost.CrossLinks = append(cost.CrossLinks, position)
		}
	}
	return cost
}

// offer is a design as the planner lays it out, for its task alone.
type offer struct {
	Design
	planner.Comparison
	cabling int // 1 if cross-links must be put in
}

// cheaper puts hardware first: replicas, and then cross-links that are not yet
// there. Latency and traffic decide among the rest.
func cheaper(a, b offer) int {
	x := costOf(a.Comparison, nil)
	y := costOf(b.Comparison, nil)
	return cmp.Or(cmp.Compare(a.Design.Replicas, b.Design.Replicas), cmp.Compare(a.cabling, b.cabling),
		cmp.Compare(x.Bound, y.Bound), cmp.Compare(x.Bytes, y.Bytes))
}

// lines gives the keys that make each task of before into that of after. A key
// that one task needs is given to all, as tasks may merge each other's.
func lines(before, after []topology.Task) [][]string {
	all := make([][]string, len(after))
	for _, key := range []func(topology.Task) string{
		func(t topology.Task) string { return "protocol: " + string(t.Protocol) },
		func(t topology.Task) string { return "replicas: " + list(t.Replicas) },
		func(t topology.Task) string { return "spares: " + list(t.Spares) },
		igorLine,
		func(t topology.Task) string { return fmt.Sprint("copies: ", max(1, t.Copies)) },
		func(t topology.Task) string { return fmt.Sprint("hash: ", t.Hash) },
		func(t topology.Task) string { return fmt.Sprint("repeats: ", max(1, t.Repeats)) },
	} {
		same := slices.EqualFunc(before, after, func(a, b topology.Task) bool { return key(a) == key(b) })
		for i, t := range after {
			if all[i] == nil || !same {
				all[i] = append(all[i], key(t))
			}
		}
	}
	for i, t := range after {
		if t.Protocol == topology.SGBB {
			all[i] = append(all[i], fmt.Sprint("rounds: ", t.Rounds))
		}
	}
	return all
}

func igorLine(t topology.Task) string {
	filtering := ""
	if t.IGOR.Filtering != nil {
		filtering = fmt.Sprint(", filtering: ", *t.IGOR.Filtering)
	}
	return fmt.Sprintf("igor: {broadcast: %s%s}", cmp.Or(t.IGOR.Broadcast, topology.Auto), filtering)
}

var plainName = regexp.MustCompile(`^\pL[\pL\pN_.-]*$`)

func list(names []string) string {
	names = slices.Clone(names)
	for i, name := range names {
		if !plainName.MatchString(name) || strings.EqualFold(name, "null") {
			names[i] = strconv.Quote(name)
		}
	}
	return "[" + strings.Join(names, ", ") + "]"
}
