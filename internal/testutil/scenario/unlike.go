package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/topology"
)

// RandomUnlikeDesign returns a seeded topology, as YAML, whose planes differ in their switches, links and the
// positions of their nodes. It tolerates one faulty node. At most one sensor and one actuator of each task lack
// a plane. Some switches have a latency or a port count of their own, and some ports are pinned. Its first
// task runs CrossTalk, a placement always exists, and its timing has room to spare.
func RandomUnlikeDesign(seed uint64) string {
	d := &unlikeDesign{design: &design{Rand: rand.New(rand.NewPCG(seed, 0x756e6c696b65)), f: 1}}
	d.g, d.derived = pick(d.design, 1, 1, 1, 2), d.IntN(2) == 0
	d.planes = d.g + 1
	if d.g == 1 && d.IntN(5) == 0 {
		d.planes++
	}
	d.drawSwitches()
	d.drawLinks()
	d.drawNodes()
	d.line("name: unlike-%d", seed)
	d.line("tolerate: {nodes: %d, switches: %d}", d.f, d.g)
	d.line("schedule: {cores: 3}")
	d.writeNetwork()
	d.writeNodes()
	d.writeTasks()
	d.writeFlows()
	return d.text.String()
}

// The first nodes are on every plane, and the others only on some.
const (
	fullNodes    = 7
	partialNodes = 3
)

type unlikeDesign struct {
	*design
	planes   int
	common   int                 // the first positions have a switch on every plane
	planesAt []topology.PlaneSet // by position
	links    []unlikeLink
	homes    [][]int // by node, then plane: its position, or -1
	cables   [][]int // by position, then plane: how many nodes and links the switch has
	pinned   []int   // by position: how many of its ports have been pinned
}

type unlikeLink struct {
	a, b   int
	planes topology.PlaneSet
}

func (d *unlikeDesign) allPlanes() topology.PlaneSet { return 1<<d.planes - 1 }

// somePlanes draws a set that is neither empty nor full.
func (d *unlikeDesign) somePlanes() topology.PlaneSet {
	return topology.PlaneSet(1 + d.IntN(int(d.allPlanes())-1))
}

func planeList(planes topology.PlaneSet) string {
	return "[" + strings.Join(planes.Names(), ", ") + "]"
}

func (d *unlikeDesign) positionsOn(plane int) (positions []int) {
	for _, at := range d.Perm(len(d.planesAt)) {
		if d.planesAt[at].Has(plane) {
			positions = append(positions, at)
		}
	}
	return positions
}

func (d *unlikeDesign) drawSwitches() {
	d.common = d.g + 2 + d.IntN(6-d.g)
	d.planesAt = slices.Repeat([]topology.PlaneSet{d.allPlanes()}, d.common)
	for range d.IntN(3) {
		d.planesAt = append(d.planesAt, d.somePlanes())
	}
	d.pinned = make([]int, len(d.planesAt))
	for range d.planesAt {
		d.cables = append(d.cables, make([]int, d.planes))
	}
}

// drawLinks gives each plane a tree of its own and a few more links.
func (d *unlikeDesign) drawLinks() {
	for plane := range d.planes {
		positions := d.positionsOn(plane)
		for i := 1; i < len(positions); i++ {
			d.join(positions[i], positions[max(0, i-1-d.IntN(2))], plane)
			if d.IntN(4) == 0 {
				d.join(positions[i], positions[d.IntN(i)], plane)
			}
		}
	}
}

// join links two switches of a plane, unless they are linked. It may widen another plane's link to this one.
func (d *unlikeDesign) join(a, b, plane int) {
	a, b = min(a, b), max(a, b)
	if slices.ContainsFunc(d.links, func(l unlikeLink) bool { return l.a == a && l.b == b && l.planes.Has(plane) }) {
		return
	}
	d.cables[a][plane]++
	d.cables[b][plane]++
	i := slices.IndexFunc(d.links, func(l unlikeLink) bool { return l.a == a && l.b == b })
	if i >= 0 && d.IntN(2) == 0 {
		d.links[i].planes |= 1 << plane
	} else {
		d.links = append(d.links, unlikeLink{a, b, 1 << plane})
	}
}

func (d *unlikeDesign) drawNodes() {
	for node := range fullNodes + partialNodes {
		planes, usual := d.allPlanes(), d.IntN(d.common)
		if node >= fullNodes {
			planes = d.somePlanes()
		}
		home := slices.Repeat([]int{-1}, d.planes)
		for plane := range home {
			if planes.Has(plane) {
				home[plane] = pick(d.design, usual, usual, d.positionsOn(plane)[0])
				d.cables[home[plane]][plane]++
			}
		}
		d.homes = append(d.homes, home)
	}
}

func (d *unlikeDesign) writeNetwork() {
	d.line("network:")
	d.line("  planes: %d", d.planes)
	d.line("  rate: 100Mbps")
	d.line("  switch_latency: 20us")
	d.line("  send_delay: 1ms")
	d.line("  clock_skew: %dus", pick(d.design, 0, 10, 100))
	d.line("  drop_duplicates: %t", d.IntN(3) == 0)
	if d.derived {
		d.line("  timing: derived")
	} else {
		d.line("  switch_delay: 2ms")
		d.line("  cross_link_delay: %dms", 1+d.IntN(2))
	}
	roomy := d.Perm(d.common)[:d.g+1]
	d.line("  cross_links: {max: %d, at: [%s]}", d.g+1+d.IntN(3), d.names("s", roomy[:d.IntN(5)/4]))
	d.line("  switches:")
	for at, planes := range d.planesAt {
		facts := ""
		if !slices.Contains(roomy, at) && d.IntN(3) == 0 {
			facts += fmt.Sprint(", ports: ", max(1, slices.Max(d.cables[at])+d.IntN(3)))
		}
		if d.IntN(3) == 0 {
			facts += fmt.Sprintf(", latency: %dus", pick(d.design, 5, 60, 300))
		}
		d.line("    - {name: s%d, planes: %s%s}", at, planeList(planes), facts)
	}
	d.line("  links:")
	for _, l := range d.links {
		facts := fmt.Sprintf("delay: %dms", 1+d.IntN(4))
		if d.derived {
			facts = fmt.Sprintf("propagation: %dus", pick(d.design, 0, 0, 50, 200))
		}
		if d.IntN(5) == 0 && d.canPin(l.a) && d.canPin(l.b) {
			facts += fmt.Sprintf(", ports: [%d, %d]", d.pin(l.a), d.pin(l.b))
		}
		d.line("    - {between: [s%d, s%d], planes: %s, %s}", l.a, l.b, planeList(l.planes), facts)
	}
}

func (d *unlikeDesign) canPin(at int) bool { return d.pinned[at] < slices.Max(d.cables[at]) }

// pin returns a port that every switch at the position has, and that is not pinned yet.
func (d *unlikeDesign) pin(at int) int {
	d.pinned[at]++
	return slices.Max(d.cables[at]) + 1 - d.pinned[at]
}

func (d *unlikeDesign) writeNodes() {
	d.line("nodes:")
	for node, home := range d.homes {
		var places []string
		facts := fmt.Sprintf("propagation: %dus", pick(d.design, 0, 0, 0, 10, 150))
		for plane, at := range home {
			if at < 0 {
				continue
			}
			places = append(places, fmt.Sprintf("%s: s%d", topology.PlaneName(plane), at))
			if len(places) == 1 && d.IntN(4) == 0 && d.canPin(at) {
				facts += fmt.Sprintf(", port: {%s: %d}", topology.PlaneName(plane), d.pin(at))
			}
		}
		d.line("  n%d: {at: {%s}, %s}", node, strings.Join(places, ", "), facts)
	}
}

// devices draws a task's sensors or actuators.
func (d *unlikeDesign) devices() string {
	nodes := d.Perm(fullNodes)[:3]
	if d.IntN(3) > 0 {
		nodes[d.IntN(3)] = fullNodes + d.IntN(partialNodes)
	}
	return d.names("n", nodes)
}

func (d *unlikeDesign) writeTasks() {
	d.line("tasks:")
	for i := range 1 + d.IntN(2) {
		protocol, computers := "crosstalk", d.Perm(fullNodes)
		if i > 0 {
			protocol = pick(d.design, protocol, protocol, protocol, "igor", "om", "sm", "tc", "t-cons")
		}
		d.line("  - {name: t%d, protocol: %s, early: %t, period: 400ms, wcet: 1ms, sensor_bytes: %d, output_bytes: 32,",
			i, protocol, d.derived && protocol == "crosstalk" && d.IntN(2) == 0, 8+d.IntN(200))
		d.line("     state_bytes: 64, sensors: [%s], replicas: [%s], spares: [n%d], actuators: [%s]}",
			d.devices(), d.names("n", computers[:3]), computers[3], d.devices())
	}
}

func (d *unlikeDesign) writeFlows() {
	d.line("flows:")
	for i := range 1 + d.IntN(3) {
		ends := d.Perm(fullNodes)
		from, to, planes := ends[0], ends[1:2+d.IntN(2)], ""
		switch d.IntN(4) {
		case 0:
			from = fullNodes + d.IntN(partialNodes)
		case 1:
			to[0] = fullNodes + d.IntN(partialNodes)
		case 2:
			planes = ", planes: " + planeList(d.somePlanes())
		}
		d.line("  - {name: f%d, from: n%d, to: [%s], bag: 32ms, max_frame: %d%s}",
			i, from, d.names("n", to), 64+d.IntN(400), planes)
	}
}
