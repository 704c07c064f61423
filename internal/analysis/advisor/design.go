package advisor

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Design is one way to run a task.
type Design struct {
	Protocol topology.Protocol `json:"protocol"`
	Replicas int               `json:"replicas"`         // taken in order from the task's replicas and spares
	Rounds   int               `json:"rounds,omitempty"` // s-gbb only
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

// applyTo returns the task with the design's settings.
func (d Design) applyTo(topo *topology.Topology, t topology.Task) topology.Task {
	all := slices.Concat(t.Replicas, t.Spares)
	protocol := protocols.Of(d.Protocol)
	if protocol.Replicated() && d.Replicas != max(len(t.Replicas), protocol.Replicas(topo.ToleranceOf(&t).Replicas)) {
		t.Replicas = all[:d.Replicas:d.Replicas]
		t.Spares = all[d.Replicas:]
	}
	t.Protocol = d.Protocol
	t.Rounds = d.Rounds
	t.Copies = d.Copies
	t.Hash = d.Hash
	t.Repeats = d.Repeats
	if protocol.Broadcast == protocols.ChosenPerTask && !topo.Assume.Signatures {
		t.IGOR.Broadcast = topology.OM
	}
	return t
}

// Cost is the latency and the resources that a design needs, apart from its replicas.
type Cost struct {
	Bound      time.Duration `json:"bound_ns"`
	Processor  time.Duration `json:"processor_ns"`   // per replica and cycle
	Bytes      int64         `json:"received_bytes"` // per replica and cycle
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

// candidate is a design together with the planner's figures for the task alone on the network.
type candidate struct {
	Design
	planner.Comparison
	newCrossLinks int // 1 if cross-links must be installed, else 0
}

// compareCost orders candidates by hardware first: replicas, and then cross-links that are
// not yet installed. Latency and traffic break ties.
func compareCost(a, b candidate) int {
	x := costOf(a.Comparison, nil)
	y := costOf(b.Comparison, nil)
	return cmp.Or(cmp.Compare(a.Design.Replicas, b.Design.Replicas), cmp.Compare(a.newCrossLinks, b.newCrossLinks),
		cmp.Compare(x.Bound, y.Bound), cmp.Compare(x.Bytes, y.Bytes))
}

// pasteLines returns the YAML lines that turn each task of before into that of after. A key
// that one task needs is written for all, because tasks may inherit keys through YAML merges.
func pasteLines(before, after []topology.Task) [][]string {
	all := make([][]string, len(after))
	for _, key := range []func(topology.Task) string{
		func(t topology.Task) string { return "protocol: " + string(t.Protocol) },
		func(t topology.Task) string { return "replicas: " + yamlList(t.Replicas) },
		func(t topology.Task) string { return "spares: " + yamlList(t.Spares) },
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
		if hasRoundsKey(t.Protocol) {
			all[i] = append(all[i], fmt.Sprint("rounds: ", t.Rounds))
		}
	}
	return all
}

// hasRoundsKey reports whether the task's rounds key sets the protocol's number of rounds.
func hasRoundsKey(p topology.Protocol) bool {
	return protocols.Of(p).PeerRounds == protocols.FloodProposals
}

func igorLine(t topology.Task) string {
	filtering := ""
	if t.IGOR.Filtering != nil {
		filtering = fmt.Sprint(", filtering: ", *t.IGOR.Filtering)
	}
	return fmt.Sprintf("igor: {broadcast: %s%s}", cmp.Or(t.IGOR.Broadcast, topology.Auto), filtering)
}

var plainName = regexp.MustCompile(`^\pL[\pL\pN_.-]*$`)

func yamlList(names []string) string {
	names = slices.Clone(names)
	for i, name := range names {
		if !plainName.MatchString(name) || strings.EqualFold(name, "null") {
			names[i] = strconv.Quote(name)
		}
	}
	return "[" + strings.Join(names, ", ") + "]"
}
