package doctor

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

// End is one end of a cable.
type End struct {
	Name string `json:"name"`
	Port string `json:"port"` // a switch's port number, or a node's plane
}

func (e End) String() string { return e.Name + " " + e.portLabel() }

func (e End) isSwitchPort() bool {
	_, err := strconv.Atoi(e.Port)
	return err == nil
}

// flag returns the command-line flag that assigns an interface to this end.
func (e End) flag() string {
	if e.isSwitchPort() {
		return "--port"
	}
	return "--iface"
}

func (e End) portLabel() string {
	if e.isSwitchPort() {
		return "port " + e.Port
	}
	return "plane " + e.Port
}

// wiring holds the plan's cables, and the VL ids at each end.
type wiring struct {
	far   map[End]End
	sends map[End]map[uint16]bool
	// movable holds the ids whose routes a vote can change, and which therefore cannot identify a cable.
	movable map[uint16]bool
}

func newWiring(p *plan.Plan) wiring {
	w := wiring{far: map[End]End{}, sends: map[End]map[uint16]bool{}, movable: map[uint16]bool{}}
	facing := map[[2]string]End{}
	for _, sw := range p.Switches {
		for _, port := range sw.Ports {
			if !servicespec.IsGuard(port.Peer) {
				facing[[2]string{sw.Name, port.Peer}] = End{sw.Name, strconv.Itoa(port.Port)}
			}
		}
		for _, r := range sw.Rules {
			for _, out := range r.Out {
				w.addSentID(End{sw.Name, strconv.Itoa(out)}, cmp.Or(r.SetVL, r.VL))
			}
		}
	}
	for pair, near := range facing {
		far, isSwitch := facing[[2]string{pair[1], pair[0]}]
		if !isSwitch {
			_, plane, _ := strings.Cut(near.Name, "@")
			far = End{pair[1], plane}
		}
		w.far[near], w.far[far] = far, near
	}
	for _, c := range p.Channels {
		w.addSentID(End{c.Source, c.Plane}, c.VL)
		for i := 0; c.Task != "" && p.Topology.Managers != nil && i < servicespec.IDBlockSize(len(c.Via)); i++ {
			w.movable[c.VL+uint16(i)] = true
		}
	}
	// Drop the guards' ports, which have no cable.
	maps.DeleteFunc(w.sends, func(e End, _ map[uint16]bool) bool { return w.far[e] == End{} })
	return w
}

func (w wiring) addSentID(from End, vl uint16) {
	if w.sends[from] == nil {
		w.sends[from] = map[uint16]bool{}
	}
	w.sends[from][vl] = true
}

// ends lists the ports of a switch or a node, in order.
func (w wiring) ends(name string) (ends []End) {
	for e := range w.far {
		if e.Name == name {
			ends = append(ends, e)
		}
	}
	slices.SortFunc(ends, compareEnds)
	return ends
}

func compareEnds(a, b End) int {
	return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(len(a.Port), len(b.Port)), cmp.Compare(a.Port, b.Port))
}

// senders lists the ends that send every one of the ids.
func (w wiring) senders(ids []uint16) (ends []End) {
	for e, sent := range w.sends {
		if !slices.ContainsFunc(ids, func(vl uint16) bool { return !sent[vl] }) {
			ends = append(ends, e)
		}
	}
	slices.SortFunc(ends, compareEnds)
	return ends
}
