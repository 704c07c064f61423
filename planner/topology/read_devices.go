package topology

import (
	"cmp"

	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

// readSwitches fills in the network's Switches and Hardware.
func readSwitches(f field, n *Network) {
	n.Switches = readList(f, "a list such as [a, b]", func(item field) string {
		if item.Shape != yamldoc.Mapping {
			return item.name("")
		}
		o := item.object("name", "planes", "ports", "latency", "buffer_bytes")
		name := o.required("name", "mid").name("")
		facts := Switch{
			Planes: readPlanes(o.get("planes"), n), Ports: readCount(o.get("ports"), 0),
			Latency: o.get("latency").duration(0), BufferBytes: readCount(o.get("buffer_bytes"), 0),
		}
		if latency := o.get("latency"); latency.Value != nil && !f.r.rejected[latency.path] &&
			facts.Latency == 0 && n.SwitchLatency != 0 {
			latency.reject("latency is 0; give this switch's, or leave it out for the network's switch_latency")
		}
		if facts != (Switch{}) {
			if n.Hardware == nil {
				n.Hardware = map[string]Switch{}
			}
			n.Hardware[name] = facts
		}
		return name
	})
}

func readLink(f field, n *Network) Link {
	link := Link{Delay: n.SwitchDelay, Rate: n.Rate}
	ends := f.r.field(f.Value, f.path.key("between"), "a link")
	var delay field
	if f.Shape == yamldoc.Mapping {
		o := f.object("between", "delay", "rate", "propagation", "planes", "ports")
		ends, delay = o.required("between", "[fwd, mid]"), o.get("delay")
		link.Rate = o.get("rate").rate(link.Rate)
		link.Propagation = o.get("propagation").duration(0)
		link.Planes = readPlanes(o.get("planes"), n)
		link.Ports = readLinkPorts(o.get("ports"))
	}
	if names := ends.names(); len(names) == 2 {
		link.Between = [2]string(names)
	} else if ends.Value != nil && !f.r.rejected[ends.path] {
		ends.reject("a link joins two switches, and this one names %d; "+
			"write one pair, such as [fwd, mid], for each cable", len(names))
	}
	if n.Timing == Derived && (f.Shape == yamldoc.Mapping || n.Hardware != nil) {
		link.Delay = n.nominalLinkDelay(&link)
	}
	link.Delay = delay.duration(link.Delay)
	return link
}

func readLinkPorts(f field) (ports [2]int) {
	numbers := readList(f, "a port at each end, such as [15, 3]", func(item field) int { return item.number(0) })
	if len(numbers) == 2 {
		return [2]int(numbers)
	}
	if f.Value != nil && !f.Null && !f.r.rejected[f.path] {
		f.reject("a link has two ends, and this lists %s; give one for each, in the order of between",
			plural(len(numbers), "port"))
	}
	return ports
}

func readNodes(f field, n *Network) (nodes []Node) {
	if !f.hasShape(yamldoc.Mapping, "each node with its switch, such as {imu1: fwd}") {
		return nil
	}
	for i, m := range f.Members {
		at := f.path.index(i)
		node := Node{Name: f.r.field(m.Key, at.key("name"), "a node").name(""), Rate: n.Rate}
		label := "node " + m.Key.String()
		if m.Value.Shape == yamldoc.Mapping {
			readNodeFacts(f.r.field(m.Value, at, label), n, &node)
		} else {
			node.Position = f.r.field(m.Value, at.key("at"), label).name("")
		}
		nodes = append(nodes, node)
	}
	return nodes
}

func readNodeFacts(f field, n *Network, node *Node) {
	o := f.object("at", "rate", "planes", "port", "propagation")
	node.Rate = o.get("rate").rate(n.Rate)
	if node.Rate == 0 && n.Rate != 0 {
		o.get("rate").reject("rate is 0; give the cables' rate, or leave it out for the network's")
	}
	node.Propagation = o.get("propagation").duration(0)
	node.Planes = readPlanes(o.get("planes"), n)
	if position := o.required("at", "fwd"); position.Value != nil && position.Shape == yamldoc.Mapping {
		readPositions(position, o.get("planes"), n, node)
	} else {
		node.Position = position.name("")
	}
	if port := o.get("port"); port.Value != nil && port.Shape == yamldoc.Mapping {
		readByPlane(port, n, func(plane int, value field) { node.Ports[plane] = readCount(value, 0) })
	} else if number := readCount(port, 0); number != 0 {
		for plane := range maxPlanes {
			if n.PlanesOfNode(node).Has(plane) {
				node.Ports[plane] = number
			}
		}
	}
}

// readPositions reads a node's position on each plane. The node is on exactly the planes that are named.
func readPositions(f, planesField field, n *Network, node *Node) {
	named := readByPlane(f, n, func(plane int, value field) { node.Positions[plane] = value.name("") })
	node.Position = cmp.Or(node.Positions[:]...)
	switch {
	case f.r.rejected[f.path]:
		named = 0
	case named == 0:
		f.reject("at names no plane; write a switch, or one for each plane, such as {A: fwd, B: mid}")
	case node.Planes != 0 && node.Planes != named:
		planesField.reject("planes lists %s, but at places this node on %s; leave planes out",
			node.Planes.text(), named.text())
	}
	node.Planes = named
	if !node.moves() {
		node.Positions = [MaxPlanes]string{}
	}
}
