package planner_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// A vehicle is a generated topology with f=1 and g=2.
type vehicle struct {
	kind                      string // mesh, rings or geometric
	mixed                     bool   // link delays differ, in steps of 10 µs
	switches, sensors, budget int
	replicaSets               int
	seed                      uint64
}

func (v vehicle) String() string {
	return fmt.Sprintf("%s,mixed=%v,sets=%d,budget=%d,seed=%d", v.kind, v.mixed, v.replicaSets, v.budget, v.seed)
}

func (v vehicle) yaml() string {
	random := rand.New(rand.NewPCG(v.seed, 9))
	var text, tasks strings.Builder
	fmt.Fprintf(&text, "tolerate: {switches: 2}\nnetwork:\n  cross_links: {max: %d}\n  switches:\n", v.budget)
	for i := range v.switches {
		fmt.Fprintf(&text, "    - s%d\n", i)
	}
	text.WriteString("  links:\n")
	for _, l := range v.links(random) {
		delay := 1000
		if v.mixed {
			delay = 500 + 10*random.IntN(151)
		}
		fmt.Fprintf(&text, "    - {between: [s%d, s%d], delay: %dus}\n", l[0], l[1], delay)
	}
	text.WriteString("nodes:\n")
	three := func(name string, n int, declare bool) string {
		if declare {
			at := random.Perm(v.switches)
			fmt.Fprintf(&text, "  %s%da: s%d\n  %[1]s%[2]db: s%[4]d\n  %[1]s%[2]dc: s%[5]d\n",
				name, n, at[0], at[1], at[2])
		}
		return fmt.Sprintf("[%s%da, %[1]s%[2]db, %[1]s%[2]dc]", name, n)
	}
	for t := range v.sensors / 3 {
		sensors := three("in", t, true)
		fmt.Fprintf(&tasks, "  - {name: t%d, period: 1s, wcet: 1ms, sensors: %s, actuators: %[2]s, replicas: %s}\n",
			t, sensors, three("fc", t%v.replicaSets, t < v.replicaSets))
	}
	return text.String() + "tasks:\n" + tasks.String()
}

func (v vehicle) links(random *rand.Rand) (links [][2]int) {
	const width = 10
	if v.kind == "geometric" {
		return nearestLinks(random, v.switches)
	}
	for i := range v.switches {
		if i%width > 0 {
			links = append(links, [2]int{i - 1, i})
		}
		switch {
		case v.kind == "mesh" && i >= width:
			links = append(links, [2]int{i - width, i})
		case v.kind == "rings" && i%width == 0:
			links = append(links, [2]int{i, i + width - 1}, [2]int{i, (i + width) % v.switches})
		}
	}
	return links
}

// nearestLinks scatters switches over a square. It joins those that are close,
// and each to the nearest of the earlier ones so that the network is connected.
func nearestLinks(random *rand.Rand, switches int) (links [][2]int) {
	var xs, ys []float64
	for i := range switches {
		x, y := random.Float64(), random.Float64()
		distances := make([]float64, i)
		for j := range i {
			distances[j] = math.Hypot(x-xs[j], y-ys[j])
		}
		for j, d := range distances {
			if d*d < 1.3/float64(switches) || d == slices.Min(distances) {
				links = append(links, [2]int{j, i})
			}
		}
		xs, ys = append(xs, x), append(ys, y)
	}
	return links
}

// vehicles has every kind of network, with tight and loose budgets.
func vehicles(switches, sensors int) (all []vehicle) {
	for _, kind := range []string{"mesh", "rings", "geometric"} {
		for _, mixed := range []bool{false, true} {
			for _, sets := range []int{1, 10, sensors / 3} {
				for _, budget := range []int{3, 5, 8, 12, 20, 40} {
					all = append(all, vehicle{kind, mixed, switches, sensors, budget, sets, uint64(len(all))})
				}
			}
		}
	}
	return all
}
