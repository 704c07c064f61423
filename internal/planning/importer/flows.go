package importer

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Bytes of an Ethernet frame, with its checksum.
const (
	minFrame = 64
	maxFrame = 1518
)

func (n *network) convertFlows(home map[*device]*cable) (flows []topology.Flow, err error) {
	var names []*string
	for _, f := range n.flows {
		names = append(names, &f.name)
	}
	n.rename("flows", "", names)
	for _, f := range n.flows {
		out := topology.Flow{
			Name:     f.name,
			From:     f.from.name,
			BAG:      f.period,
			MaxFrame: f.frame,
			Priority: f.priority,
			Jitter:   f.jitter,
			Deadline: f.deadline,
		}
		if home[f.from] != nil {
			n.destinations(f, &out, home)
		}
		if out.To == nil {
			n.note("flows left out, as they have no source or no destination in what was kept", shown(f.name))
			continue
		}
		n.fitFrame(f, &out)
		flows = append(flows, out)
	}
	if len(n.flows) > 0 {
		err = n.flows[0].mistakes.Err()
	}
	return flows, err
}

func (n *network) destinations(f *flow, out *topology.Flow, home map[*device]*cable) {
	reached := map[*device]bool{f.from: true}
	before := map[*device]*device{}
	for _, t := range f.targets {
		item := shown(f.name) + " to " + shown(t.to.name)
		switch {
		case home[t.to] == nil:
			n.note("destinations left out with those devices", item)
			continue
		case reached[t.to]:
			n.note("destinations left out, as they repeat another or the source", item)
			continue
		}
		reached[t.to] = true
		var path []string
		switch {
		case t.via == nil:
		case t.via[0] != home[f.from].ends[1] || t.via[len(t.via)-1] != home[t.to].ends[1] ||
			slices.ContainsFunc(t.via, func(d *device) bool { return d.station }):
			n.note("paths left to the planner, as they use a cable that was left out or pass through an end system",
				item)
		case !graft(before, t.via):
			n.note("paths left to the planner, as they loop or meet another of their flow again", item)
		default:
			for _, d := range t.via {
				path = append(path, d.name)
			}
		}
		out.To = append(out.To, t.to.name)
		out.Paths = append(out.Paths, path)
	}
	if !slices.ContainsFunc(out.Paths, func(path []string) bool { return path != nil }) {
		out.Paths = nil
	}
}

// graft adds a path to a tree, given as the switch before each, if it stays a tree.
func graft(before map[*device]*device, path []*device) bool {
	seen := map[*device]bool{}
	for i, d := range path {
		if seen[d] || i > 0 && before[d] != nil && before[d] != path[i-1] {
			return false
		}
		seen[d] = true
	}
	for i := 1; i < len(path); i++ {
		before[path[i]] = path[i-1]
	}
	return true
}

// fitFrame turns a message that needs k frames into a flow of full frames that is
// k times as frequent, with the jitter that lets all k leave at once.
func (n *network) fitFrame(f *flow, out *topology.Flow) {
	if f.frame < minFrame {
		out.MaxFrame = minFrame
		n.note("flows whose frames are padded to 64 bytes", shown(f.name))
	}
	if f.frame <= maxFrame {
		return
	}
	room := maxFrame - f.header
	k := time.Duration((f.frame - f.header + room - 1) / room)
	out.MaxFrame, out.BAG = maxFrame, f.period/k
	out.Jitter += (k - 1) * out.BAG
	if out.BAG < time.Duration(aPeriod.least) || out.Jitter > time.Duration(aJitter.most) {
		f.fail("flow %q takes %d frames in each period, which leaves a bag under 1us or a jitter over 1h; "+
			"check its size and period", f.name, int(k))
	}
	n.note("flows of more than 1518 bytes, sent as a burst of full frames by way of a shorter bag and more jitter",
		shown(f.name))
}
