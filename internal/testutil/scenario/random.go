package scenario

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// RandomDesign returns a seeded topology, as YAML, with tasks and flows on cables of 10 Mbit/s
// to 10 Gbit/s. Its declared delays are a few frames' times, so that many designs lie near the
// edge of what their cables can do, on either side.
func RandomDesign(seed uint64) string { return randomDesign(seed, false) }

// RandomDerivedDesign is like RandomDesign, but its timing is derived, and about half of its
// CrossTalk tasks decide early.
func RandomDerivedDesign(seed uint64) string { return randomDesign(seed, true) }

func randomDesign(seed uint64, derived bool) string {
	d := &design{Rand: rand.New(rand.NewPCG(seed, 0x64657369676e)), derived: derived}
	d.f, d.g = pick(d, 0, 1, 1, 1, 1, 1, 2), pick(d, 0, 1, 1, 1, 2)
	d.rate = pick[int64](d, 10e6, 100e6, 100e6, 1e9, 1e9, 2500e6, 10e9)
	d.frameTime = time.Duration(1538 * 8e9 / d.rate)
	d.switches = d.g + 1 + d.IntN(4)
	d.nodes = 3*d.f + 2 + d.IntN(6*d.f+6)
	d.line("name: random-%d", seed)
	d.line("tolerate: {nodes: %d, switches: %d}", d.f, d.g)
	d.line("schedule: {cores: %d, signature_time: %dns}", 1+d.IntN(3), d.frames(0, 2))
	d.writeNetwork()
	d.writeTasks()
	d.writeFlows()
	return d.text.String()
}

type design struct {
	*rand.Rand
	text                  strings.Builder
	f, g, switches, nodes int
	rate                  int64
	frameTime             time.Duration // of a full frame, at that rate
	period                time.Duration // the shortest
	derived               bool
}

func pick[T any](d *design, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d *design) line(format string, args ...any) { fmt.Fprintf(&d.text, format+"\n", args...) }

// frames draws a time between the times of that many full frames.
func (d *design) frames(least, most float64) time.Duration {
	return time.Duration((least + (most-least)*d.Float64()) * float64(d.frameTime))
}

// cableRate is mostly the network's, and stays within the range of rates.
func (d *design) cableRate() int64 {
	return min(max(pick(d, d.rate, d.rate, d.rate, d.rate, d.rate, d.rate/2, d.rate*10), 10e6), 10e9)
}

func (d *design) writeNetwork() {
	latency := pick(d, 0, d.frames(0, 1))
	d.line("network:")
	d.line("  rate: %dbps", d.rate)
	if d.derived { // the declared delays below are then ignored
		d.line("  timing: derived")
	}
	d.line("  switch_latency: %dns", latency)
	d.line("  switch_delay: %dns", latency+pick(d, d.frames(1, 6), d.frames(6, 30), d.frames(30, 60)))
	d.line("  cross_link_delay: %dns", latency+d.frames(1, 12))
	d.line("  send_delay: %dns", pick(d, d.frames(1, 6), d.frames(6, 40), d.frames(6, 40)))
	d.line("  clock_skew: %dns", pick(d, 0, d.frames(0, 1), d.frames(1, 6)))
	d.line("  fragment_gap: %dns", pick(d, 0, 0, d.frames(0.5, 3), d.frames(3, 12)))
	d.line("  drop_duplicates: %t", d.IntN(3) == 0)
	if queueing := pick(d, "", "fifo", "priority"); queueing != "" {
		d.line("  queueing: %s", queueing)
	}
	if d.IntN(5) == 0 {
		d.line("  buffer_bytes: %d", 8000+d.IntN(120_000))
	}
	d.line("  switches: [%s]", d.names("s", d.Perm(d.switches)))
	var links []string
	link := func(a, b int) {
		links = append(links, fmt.Sprintf("{between: [s%d, s%d], rate: %dbps, propagation: %dns}",
			a, b, d.cableRate(), pick(d, 0, d.frames(0, 0.5))))
	}
	for i := 1; i < d.switches; i++ {
		link(i-1, i)
	}
	if d.switches > 2 && d.IntN(2) == 0 {
		link(0, d.switches-1)
	}
	d.line("  links: [%s]", strings.Join(links, ", "))
	d.line("nodes:")
	for i := range d.nodes {
		d.line("  n%d: {at: s%d, rate: %dbps}", i, d.IntN(d.switches), d.cableRate())
	}
}

func (d *design) names(prefix string, numbers []int) string {
	var names []string
	for _, n := range numbers {
		names = append(names, fmt.Sprint(prefix, n))
	}
	return strings.Join(names, ", ")
}

func (d *design) someNodes(count int) string { return d.names("n", d.Perm(d.nodes)[:count]) }

func (d *design) writeTasks() {
	d.period = (d.frames(1000, 4000) + time.Microsecond).Truncate(time.Microsecond)
	count := pick(d, 0, 1, 1, 1, 1, 2, 2, 2, 3)
	if count > 0 {
		d.line("tasks:")
	}
	for i := range count {
		protocols := []string{"crosstalk", "crosstalk", "crosstalk", "crosstalk", "t-cons", "s-gbb"}
		if d.f < 2 { // their messages grow too fast with f for a quick test
			protocols = append(protocols, "igor", "om", "tc", "sm")
		}
		protocol, replicas := pick(d, protocols...), 2*d.f+1
		if protocol == "igor" || protocol == "om" || protocol == "tc" {
			replicas = 3*d.f + 1
		}
		sensorBytes := pick(d, 8+d.IntN(300), 8+d.IntN(1400))
		if protocol == "crosstalk" {
			sensorBytes = pick(d, sensorBytes, 1452+d.IntN(3000), 1452+d.IntN(9000))
		}
		period := d.period * pick[time.Duration](d, 1, 1, 2, 3)
		wcet, priority := d.frames(0, 100), d.priority()
		copies := pick(d, 1, 1, 1, 1, 2)
		d.line("  - {name: t%d, protocol: %s, period: %dns, wcet: %dns, priority: %d, copies: %d,",
			i, protocol, period, wcet, priority, copies)
		if d.derived && protocol == "crosstalk" && copies == 1 {
			d.line("     early: %t,", d.IntN(3) > 0)
		}
		d.line("     sensor_bytes: %d, output_bytes: %d, state_bytes: %d,",
			sensorBytes, pick(d, 8+d.IntN(200), 8+d.IntN(3000)), pick(d, 8+d.IntN(200), 8+d.IntN(3000)))
		d.line("     sensors: [%s], replicas: [%s], actuators: [%s]}",
			d.someNodes(2*d.f+1), d.someNodes(replicas), d.someNodes(2*d.f+1))
	}
}

func (d *design) priority() int { return pick(d, 0, d.IntN(8)) }

func (d *design) writeFlows() {
	d.line("flows:")
	for i := range 1 + d.IntN(8) {
		ends, bag := d.Perm(d.nodes), d.frames(25, 400)
		d.line("  - {name: f%d, from: n%d, to: [%s], bag: %dns, max_frame: %d, priority: %d, jitter: "+
			"%dns, deadline: %dns}",
			i, ends[0], d.names("n", ends[1:2+d.IntN(min(3, d.nodes-1))]), bag, pick(d, 64, 1518, 64+d.IntN(1455)),
			d.priority(), pick(d, 0, 0, bag/2, 2*bag),
			pick(d, 0, 0, 0, d.frames(2, 40), d.frames(40, 400), d.frames(40, 400)))
	}
}
