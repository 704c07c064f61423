package verify_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

// naive tries every faulty set, and every choice that its switches have for
// every copy. It uses neither safe rules nor any pruning.
type naive struct {
	editor
	faulty []string
}

// outcomes is a set of sets of up to three destinations: bit m says that
// exactly those in the mask m can end up with the frame.
type outcomes uint8

const nobody, everybody outcomes = 1 << 0, 1 << 7

func (a outcomes) with(b outcomes) (both outcomes) {
	for i := range 8 {
		for j := range 8 {
			both |= (a >> i & (b >> j) & 1) << (i | j)
		}
	}
	return both
}

func (n naive) send(c *plan.Channel) outcomes {
	for _, node := range n.Topology.Nodes {
		if node.Name == c.Source {
			return n.arrive(c, c.Source, node.Position+"@"+c.Plane, c.VL)
		}
	}
	panic("no such node")
}

func (n naive) arrive(c *plan.Channel, from, at string, vl uint16) outcomes {
	if i := slices.Index(c.Destinations, at); i >= 0 {
		return 1 << (1 << i)
	}
	if !strings.Contains(at, "@") {
		return nobody
	}
	all, s, in := nobody, n.table(at), n.port(at, from)
	for _, r := range s.Rules {
		if r.In != in || r.VL != vl {
			continue
		}
		for _, port := range s.Ports {
			if slices.Contains(r.Out, port.Port) {
				one := n.arrive(c, at, port.Peer, cmp.Or(r.SetVL, vl))
				if slices.Contains(n.faulty, at) {
					one |= nobody
				}
				all = all.with(one)
			}
		}
	}
	return all
}

func (n naive) splits(c *plan.Channel) bool { return n.send(c)&^(nobody|everybody) != 0 }

func (n naive) cutsOff(source string) bool {
	all := nobody
	for i := range n.Channels {
		if n.Channels[i].Source == source {
			all = all.with(n.send(&n.Channels[i]))
		}
	}
	return all != everybody
}

// anySet reports whether adding at most g faulty switches, from index first on, breaks a property.
func (n naive) anySet(g, first int, breaks func(naive) bool) bool {
	if breaks(n) {
		return true
	}
	for i := first; g > 0 && i < len(n.Switches); i++ {
		if (naive{n.editor, append(n.faulty, n.Switches[i].Name)}).anySet(g-1, i+1, breaks) {
			return true
		}
	}
	return false
}

// randomTopology has one sensor, so that the naive search stays quick.
func randomTopology(rng *rand.Rand, g int) string {
	n := g + 1 + rng.IntN(4)
	var switches, links, nodes []string
	for i := range n {
		switches = append(switches, fmt.Sprint("s", i))
		if i > 0 {
			links = append(links, fmt.Sprintf("[s%d, s%d]", max(0, i-1-rng.IntN(2)), i))
		}
	}
	for _, name := range []string{"imu", "r1", "r2", "r3", "act"} {
		nodes = append(nodes, fmt.Sprintf("%s: s%d", name, rng.IntN(n)))
	}
	never := "" // keeping cross-links from some positions makes for longer walks
	if n > g+1 {
		never = switches[rng.IntN(n)]
	}
	return fmt.Sprintf(`
tolerate: {nodes: 0, switches: %d}
network: {switches: [%s], links: [%s], cross_links: {never: [%s]}}
nodes: {%s}
tasks: [{name: t, period: 1s, wcet: 0, sensors: [imu], replicas: [r1, r2, r3], actuators: [act]}]`,
		g, strings.Join(switches, ", "), strings.Join(links, ", "), never, strings.Join(nodes, ", "))
}

// mutate adds or removes one copy in one of the sensor's rules.
func mutate(rng *rand.Rand, e editor) {
	s := &e.Switches[rng.IntN(len(e.Switches))]
	if len(s.Rules) == 0 {
		return
	}
	r := &s.Rules[rng.IntN(len(s.Rules))]
	port := s.Ports[rng.IntN(len(s.Ports))].Port
	r.Out = slices.Clone(r.Out)
	if rng.IntN(3) == 0 && !slices.Contains(r.Out, port) {
		r.Out = append(r.Out, port)
	} else if len(r.Out) > 0 {
		i := rng.IntN(len(r.Out))
		r.Out = slices.Delete(r.Out, i, i+1)
	}
}

func TestSearchAgreesWithNaiveEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	seen := map[string]int{}
	for range 300 {
		g := 1 + rng.IntN(2)
		source := randomTopology(rng, g)
		e := route(t, source)
		for range rng.IntN(8) {
			mutate(rng, e)
		}
		got := verify.Plan(e.Plan)
		if got.Unsafe() {
			continue
		}
		compare := func(check verify.Check, message string, breaks func(naive) bool) {
			i := slices.IndexFunc(got.Failures, func(f verify.Failure) bool {
				return f.Check == check && strings.Contains(f.Message, message)
			})
			if want := (naive{editor: e}).anySet(g, 0, breaks); want != (i >= 0) {
				t.Fatalf("%s\n%s of %q: naively broken is %t, but got:\n%v", source, check, message, want, got.Err())
			}
			if i < 0 {
				seen[string(check)+" holds"]++
				return
			}
			faulty := got.Failures[i].Faulty
			if len(faulty) > g || !breaks(naive{e, faulty}) {
				t.Fatalf("%s\nthis is no counterexample: %s", source, got.Failures[i].Message)
			}
			seen[fmt.Sprint(check, " fails with ", len(faulty))]++
		}
		for i := range e.Channels {
			if c := &e.Channels[i]; c.Kind == plan.Agreement {
				compare(verify.Agreement, fmt.Sprintf(" vl %d (", c.VL), func(n naive) bool { return n.splits(c) })
			}
		}
		compare(verify.Validity, "that imu sends", func(n naive) bool { return n.cutsOff("imu") })
	}
	for _, check := range []string{"agreement", "validity"} {
		for _, verdict := range []string{" holds", " fails with 1", " fails with 2"} {
			if seen[check+verdict] < 3 {
				t.Errorf("too few cases in which %s%s: %v", check, verdict, seen)
			}
		}
	}
}
