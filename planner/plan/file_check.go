package plan

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
)

// Limits that keep sums of a plan's times, and buffers sized by it, in bounds.
const (
	maxTime       = 1000 * time.Hour
	maxRounds     = 256 // a frame has one byte for the round
	maxCopies     = 256
	maxRoundBytes = 64 << 20
	maxBurst      = 1 << 20
	minFrame      = 64
	maxFrame      = 1518
)

var kinds = []Kind{Agreement, Input, Peer, Output, Flow, Ordered, Direct, Relayed}

// Check reports whether the plan is well formed: its names exist, its numbers
// are in range, and each task has its rounds. It takes the topology as checked,
// and does not judge the wiring, the tables or the windows.
func (p *Plan) Check() error {
	var mistakes []error
	p.check(func(at place, text string) { mistakes = append(mistakes, fmt.Errorf("%s: %s", at, text)) })
	return errors.Join(mistakes...)
}

// place leads to a part of the plan by JSON keys and indexes.
type place []any

func (p place) to(steps ...any) place { return append(slices.Clip(p), steps...) }

func (p place) String() string {
	var text strings.Builder
	for _, step := range p {
		if i, ok := step.(int); ok {
			fmt.Fprintf(&text, "[%d]", i)
		} else {
			fmt.Fprintf(&text, ".%s", step)
		}
	}
	return strings.TrimPrefix(text.String(), ".")
}

type checker struct {
	report   func(at place, text string)
	mistakes int

	nodes, positions, planes, switches, peers, tasks, flows, ends, pipes, kinds, protocols names
}

func (p *Plan) check(report func(at place, text string)) {
	c := &checker{report: report}
	if p.Format > Format {
		c.fail(place{"format"}, "%s", newerFormat(p.Format))
	} else if p.Format < 1 {
		c.fail(place{"format"}, "there is no format %d; write %d", p.Format, Format)
	}
	if p.Topology == nil {
		c.fail(place{"topology"}, "the plan has no topology; route it again")
		return
	}
	c.learn(p.Topology)
	c.distinct(place{"cross_link_positions"}, &c.positions, p.Positions)
	c.time(nil, "worst_latency_ns", p.WorstLatency, 0)
	c.time(nil, "lower_bound_ns", p.LowerBound, 0)
	c.timelines(p)
	c.services(p)
	for i := range p.Channels {
		c.channel(place{"channels", i}, &p.Channels[i])
	}
	seen := map[string]bool{}
	for i := range p.Switches {
		s := &p.Switches[i]
		if seen[s.Name] {
			c.fail(place{"switches", i, "name"}, "switch %q is here twice; join the two", s.Name)
		}
		seen[s.Name] = true
		c.table(place{"switches", i}, s)
	}
}

func (c *checker) fail(at place, format string, args ...any) {
	if c.mistakes++; c.mistakes <= textfile.MaxMistakes {
		c.report(at, fmt.Sprintf(format, args...))
	}
}

// names is the names that one kind of thing can have.
type names struct {
	what string
	all  []string
	has  map[string]bool
}

func namesOf[T any](what string, items []T, name func(T) string) names {
	n := names{what: what, has: make(map[string]bool, len(items))}
	for _, item := range items {
		n.all = append(n.all, name(item))
		n.has[name(item)] = true
	}
	return n
}

func asText[S ~string](s S) string { return string(s) }

func (c *checker) learn(t *topology.Topology) {
	var planes, switches []string
	for plane := range t.Network.Planes {
		planes = append(planes, topology.PlaneName(plane))
		for _, position := range t.Network.Switches {
			switches = append(switches, topology.SwitchName(position, plane))
		}
	}
	c.nodes = namesOf("node", t.Nodes, func(n topology.Node) string { return n.Name })
	c.positions = namesOf("position", t.Network.Switches, asText)
	c.planes = namesOf("plane", planes, asText)
	c.switches = namesOf("switch", switches, asText)
	c.ends = namesOf("node", slices.Concat(c.nodes.all, servicespec.Guards(t)), asText)
	c.pipes = namesOf("pipe", slices.Sorted(maps.Keys(servicespec.ByLabel(servicespec.Services(t)))), asText)
	c.peers = namesOf("node or switch", slices.Concat(c.ends.all, switches), asText)
	c.tasks = namesOf("task", t.Tasks, func(t topology.Task) string { return t.Name })
	c.flows = namesOf("flow", t.Flows, func(f topology.Flow) string { return f.Name })
	c.kinds = namesOf("kind of channel", kinds, asText)
	c.protocols = namesOf("protocol", topology.Protocols(), asText)
}

func (c *checker) known(at place, key any, in *names, name string) {
	if !in.has[name] && c.mistakes < textfile.MaxMistakes {
		c.fail(at.to(key), "no %s is named %.128q%s", in.what, name, suggest.Hint(name, in.all))
	}
}

func (c *checker) distinct(at place, in *names, list []string) {
	seen := make(map[string]bool, len(list))
	for i, name := range list {
		c.known(at, i, in, name)
		if seen[name] {
			c.fail(at.to(i), "%.128q is listed twice; list it once", name)
		}
		seen[name] = true
	}
}

func inRange[T ~int | ~int64 | ~uint16](c *checker, at place, key string, n, least, most T) {
	if n < least || n > most {
		c.fail(at.to(key), "%s has %d; it must be from %d to %d", key, n, least, most)
	}
}

func (c *checker) time(at place, key string, d, least time.Duration) {
	inRange(c, at, key, d, least, maxTime)
}
