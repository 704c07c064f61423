package importer

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// The size limits of an Ethernet frame in bytes, including the frame check sequence.
const (
	minFrameBytes = 64
	maxFrameBytes = 1518
)

func (n *network) convertFlows(uplinks map[*device]*cable) (flows []topology.Flow, err error) {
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
			MaxFrame: f.frameBytes,
			Priority: f.priority,
			Jitter:   f.jitter,
			Deadline: f.deadline,
		}
		if uplinks[f.from] != nil {
			n.convertDestinations(f, &out, uplinks)
		}
		if out.To == nil {
			n.note("flows left out, as they have no source or no destination in what was kept", printable(f.name))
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

// convertDestinations fills in out.To and out.Paths. It drops destinations that were removed or
// are repeated, and leaves a path to the planner if a topology cannot express it.
func (n *network) convertDestinations(f *flow, out *topology.Flow, uplinks map[*device]*cable) {
	reached := map[*device]bool{f.from: true}
	parent := map[*device]*device{}
	for _, t := range f.targets {
		item := printable(f.name) + " to " + printable(t.to.name)
		switch {
		case uplinks[t.to] == nil:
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
		case t.via[0] != uplinks[f.from].ends[1] || t.via[len(t.via)-1] != uplinks[t.to].ends[1] ||
			slices.ContainsFunc(t.via, func(d *device) bool { return d.station }):
			n.note("paths left to the planner, as they use a cable that was left out or pass through an end system",
				item)
		case !addToTree(parent, t.via):
			n.note("paths left to the planner, as they loop or rejoin another path of their flow", item)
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

// addToTree adds a path to a multicast tree, which maps each switch to its parent. It returns
// false, and changes nothing, if the path has a loop or would give a switch a second parent.
func addToTree(parent map[*device]*device, path []*device) bool {
	seen := map[*device]bool{}
	for i, d := range path {
		if seen[d] || i > 0 && parent[d] != nil && parent[d] != path[i-1] {
			return false
		}
		seen[d] = true
	}
	for i := 1; i < len(path); i++ {
		parent[path[i]] = path[i-1]
	}
	return true
}

// fitFrame fits a flow to Ethernet's frame sizes. It pads a short frame. A message that needs k frames
// becomes a flow of full frames with 1/k of the BAG, and with enough jitter to send all k at once.
func (n *network) fitFrame(f *flow, out *topology.Flow) {
	if f.frameBytes < minFrameBytes {
		out.MaxFrame = minFrameBytes
		n.note("flows whose frames are padded to 64 bytes", printable(f.name))
	}
	if f.frameBytes <= maxFrameBytes {
		return
	}
	payloadBytes := maxFrameBytes - f.headerBytes
	k := time.Duration((f.frameBytes - f.headerBytes + payloadBytes - 1) / payloadBytes)
	out.MaxFrame, out.BAG = maxFrameBytes, f.period/k
	out.Jitter += (k - 1) * out.BAG
	if out.BAG < time.Duration(periodSpec.minValue) || out.Jitter > time.Duration(jitterSpec.maxValue) {
		f.errorf("flow %q takes %d frames in each period, which leaves a bag under 1us or a jitter over 1h; "+
			"check its size and period", f.name, int(k))
	}
	n.note("flows of more than 1518 bytes, sent as a burst of full frames with a shorter bag and more jitter",
		printable(f.name))
}
