package plan

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
)

// These limits keep sums of a plan's times from overflowing, and bound the buffers that a plan sizes.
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
// are in range, and each task has its rounds. It assumes that the topology is valid,
// and does not check the wiring, the tables or the windows.
func (p *Plan) Check() error {
	var mistakes []error
	p.check(func(at jsonPath, text string) { mistakes = append(mistakes, fmt.Errorf("%s: %s", at, text)) })
	return errors.Join(mistakes...)
}

// jsonPath locates a part of the plan by JSON keys and indexes.
type jsonPath []any

func (p jsonPath) to(steps ...any) jsonPath { return append(slices.Clip(p), steps...) }

func (p jsonPath) String() string {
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

// checker checks that a plan is well formed, and reports each mistake with its path.
type checker struct {
	report   func(at jsonPath, text string)
	mistakes int
	layout   *layout.Layout

	// These are the valid names. The endpoints are nodes and guards, and the peers are endpoints and switches.
	nodes, positions, planes, switches, peers, tasks, flows, endpoints, pipes, kinds, protocols nameSet
}

func (p *Plan) check(report func(at jsonPath, text string)) {
	c := &checker{report: report}
	if p.Format > Format {
		c.fail(jsonPath{"format"}, "%s", newerFormat(p.Format))
	} else if p.Format < 1 {
		c.fail(jsonPath{"format"}, "there is no format %d; write 1", p.Format)
	}
	if p.Topology == nil {
		c.fail(jsonPath{"topology"}, "the plan has no topology; route it again")
		return
	}
	c.layout = layout.Of(p.Topology)
	c.collectNames(p.Topology)
	c.checkNameList(jsonPath{"cross_link_positions"}, &c.positions, p.Positions)
	c.checkTime(nil, "worst_latency_ns", p.WorstLatency, 0)
	c.checkTime(nil, "lower_bound_ns", p.LowerBound, 0)
	c.checkTasks(p)
	c.checkServices(p)
	for i := range p.Channels {
		c.checkChannel(jsonPath{"channels", i}, &p.Channels[i])
	}
	seen := map[string]bool{}
	for i := range p.Switches {
		s := &p.Switches[i]
		if seen[s.Name] {
			c.fail(jsonPath{"switches", i, "name"}, "switch %q is here twice; join the two", s.Name)
		}
		seen[s.Name] = true
		c.checkSwitch(jsonPath{"switches", i}, s)
	}
}

func (c *checker) fail(at jsonPath, format string, args ...any) {
	c.mistakes++
	if c.mistakes <= textfile.MaxMistakes {
		c.report(at, fmt.Sprintf(format, args...))
	}
}

// nameSet holds the valid names of one kind of thing, such as nodes.
type nameSet struct {
	what string // the kind of thing, for messages
	all  []string
	has  map[string]bool
}

func newNameSet[T any](what string, items []T, name func(T) string) nameSet {
	n := nameSet{what: what, has: make(map[string]bool, len(items))}
	for _, item := range items {
		n.all = append(n.all, name(item))
		n.has[name(item)] = true
	}
	return n
}

func asText[S ~string](s S) string { return string(s) }

func (c *checker) collectNames(t *topology.Topology) {
	var planes, switches []string
	for plane := range t.Network.Planes {
		planes = append(planes, topology.PlaneName(plane))
		for _, position := range t.Network.Switches {
			if t.Network.SwitchAt(position).Planes.Has(plane) {
				switches = append(switches, topology.SwitchName(position, plane))
			}
		}
	}
	c.nodes = newNameSet("node", t.Nodes, func(n topology.Node) string { return n.Name })
	c.positions = newNameSet("position", t.Network.Switches, asText)
	c.planes = newNameSet("plane", planes, asText)
	c.switches = newNameSet("switch", switches, asText)
	c.endpoints = newNameSet("node", slices.Concat(c.nodes.all, servicespec.Guards(t)), asText)
	c.pipes = newNameSet("pipe", slices.Sorted(maps.Keys(servicespec.ByLabel(servicespec.Services(t)))), asText)
	c.peers = newNameSet("node or switch", slices.Concat(c.endpoints.all, switches), asText)
	c.tasks = newNameSet("task", t.Tasks, func(t topology.Task) string { return t.Name })
	c.flows = newNameSet("flow", t.Flows, func(f topology.Flow) string { return f.Name })
	c.kinds = newNameSet("kind of channel", kinds, asText)
	c.protocols = newNameSet("protocol", topology.Protocols(), asText)
}

func (c *checker) checkName(at jsonPath, key any, in *nameSet, name string) {
	if !in.has[name] && c.mistakes < textfile.MaxMistakes {
		c.fail(at.to(key), "no %s is named %.128q%s", in.what, name, suggest.Hint(name, in.all))
	}
}

func (c *checker) checkNameList(at jsonPath, in *nameSet, list []string) {
	seen := make(map[string]bool, len(list))
	for i, name := range list {
		c.checkName(at, i, in, name)
		if seen[name] {
			c.fail(at.to(i), "%.128q is listed twice; list it once", name)
		}
		seen[name] = true
	}
}

func checkRange[T ~int | ~int64 | ~uint16](c *checker, at jsonPath, key string, n, least, most T) {
	if n < least || n > most {
		c.fail(at.to(key), "%s has %d; it must be from %d to %d", key, n, least, most)
	}
}

func (c *checker) checkTime(at jsonPath, key string, d, least time.Duration) {
	checkRange(c, at, key, d, least, maxTime)
}
