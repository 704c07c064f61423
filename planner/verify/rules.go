package verify

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// match is the key by which a switch looks up a rule.
type match struct {
	in int
	vl uint16
}

// rule is a vertex of the forwarding graph. A copy that matches no rule in the
// next switch is dropped there, and has no edge.
type rule struct {
	*plan.Rule
	id       int // index into the verifier's rules
	at       *device
	sender   string   // the node at the input port of an entry rule; otherwise ""
	next     []hop    // the rules that its copies match in other switches
	delivers []*cable // its output cables that lead to nodes
}

// hop is an edge of the forwarding graph: the rule that a copy matches next, and the delay until then.
type hop struct {
	to    *rule
	delay time.Duration
}

func (r *rule) outputVL() uint16 { return cmp.Or(r.SetVL, r.VL) }

func (r *rule) String() string {
	return fmt.Sprintf("the rule of %s for vl %d on port %d", r.at.name, r.VL, r.In)
}

// linkRules creates a vertex for each rule, and then the edges between them.
func (v *verifier) linkRules() {
	for _, s := range v.plan.Switches {
		d := v.devices[s.Name]
		rules := make([]rule, len(s.Rules))
		d.rules = make(map[match]*rule, len(s.Rules))
		for i := range s.Rules {
			r := &rules[i]
			*r = rule{Rule: &s.Rules[i], id: len(v.rules), at: d}
			switch in := d.cables[r.In]; {
			case in == nil:
				v.fail(Wiring, "%s can never match: that port has no cable", r)
			case d.rules[match{r.In, r.VL}] != nil:
				v.fail(Rules, "%s has two rules for vl %d on port %d; join them into one", d.name, r.VL, r.In)
			default:
				if in.peerSwitch == nil {
					r.sender = in.peer
				}
				d.rules[match{r.In, r.VL}] = r
				v.rules = append(v.rules, r)
			}
		}
	}
	for _, r := range v.rules {
		v.linkRule(r)
	}
}

func (v *verifier) linkRule(r *rule) {
	for i, port := range r.Out {
		switch out := r.at.cables[port]; {
		case out == nil:
			v.fail(Wiring, "%s sends to port %d, which has no cable", r, port)
		case slices.Index(r.Out, port) < i:
			v.fail(Rules, "%s sends to port %d twice; list it once", r, port)
		case out.peerSwitch == nil:
			r.delivers = append(r.delivers, out)
		default:
			if next := out.peerSwitch.rules[match{out.peerSwitch.portTo[r.at.name], r.outputVL()}]; next != nil {
				r.next = append(r.next, hop{next, out.delay})
			}
		}
	}
}

// checkLoops searches from every rule, also from those that no sender reaches,
// because one stray frame would loop there forever.
func (v *verifier) checkLoops() {
	const unseen, done = 0, -1
	depth := make([]int, len(v.rules)) // unseen, done, or the rule's place on the path, from 1
	var path []*rule
	var visit func(r *rule)
	visit = func(r *rule) {
		path = append(path, r)
		depth[r.id] = len(path)
		for _, h := range r.next {
			switch d := depth[h.to.id]; d {
			case unseen:
				visit(h.to)
			case done:
			default:
				loop := append(switchNames(path[d-1:]), h.to.at.name)
				message := fmt.Sprintf("a frame that matches %s loops back to it forever: %s", h.to, joinPath(loop))
				v.add(Failure{Check: Loop, Path: loop, Message: message})
			}
		}
		path = path[:len(path)-1]
		depth[r.id] = done
	}
	for _, r := range v.rules {
		if depth[r.id] == unseen {
			visit(r)
		}
	}
}

func switchNames(path []*rule) []string {
	names := make([]string, len(path))
	for i, r := range path {
		names[i] = r.at.name
	}
	return names
}
