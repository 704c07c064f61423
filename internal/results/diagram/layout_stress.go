package diagram

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A spring pulls two positions towards a distance equal to the number of hops between them.
type spring struct {
	a, b int32
	hops float32
}

// makeSprings returns a spring for every pair of positions. To limit the work in a large network,
// it connects each position only to its nearest positions and to a sample of pivots.
func makeSprings(n int, links [][2]int) []spring {
	const allPairsUpTo, pivots, near = 1000, 100, 50
	next := connectedAdjacency(n, links)
	var all []spring
	hops := make([]int, n)
	for from := range n {
		maxVisited := n
		if n > allPairsUpTo && from%(n/pivots) != 0 {
			maxVisited = near
		}
		clear(hops)
		queue := []int{from}
		for i := 0; i < len(queue) && len(queue) < maxVisited; i++ {
			for _, to := range next[queue[i]] {
				if to == from || hops[to] > 0 {
					continue
				}
				hops[to], queue = hops[queue[i]]+1, append(queue, to)
				if to > from || n > allPairsUpTo {
					all = append(all, spring{int32(from), int32(to), float32(hops[to])})
				}
			}
		}
	}
	return all
}

// connectedAdjacency returns the adjacency lists. It also links each disconnected component to
// position 0, so that the layout keeps the components together.
func connectedAdjacency(n int, links [][2]int) [][]int {
	next := make([][]int, n)
	join := func(a, b int) { next[a], next[b] = append(next[a], b), append(next[b], a) }
	for _, l := range links {
		join(l[0], l[1])
	}
	seen := make([]bool, n)
	var visit func(int)
	visit = func(at int) {
		if !seen[at] {
			seen[at] = true
			for _, to := range next[at] {
				visit(to)
			}
		}
	}
	for i := range n {
		if i > 0 && !seen[i] {
			join(0, i)
		}
		visit(i)
	}
	return next
}

// minimizeStress computes a layout in which one hop is about one unit long. The method is
// that of Zheng, Pawar and Goodman, "Graph Drawing by Stochastic Gradient Descent".
func minimizeStress(n int, all []spring, seed uint64) []point {
	const rounds, lastStep = 40, 0.02
	random := rand.New(rand.NewPCG(seed, 0))
	at := make([]point, n)
	for i := range at {
		at[i] = pt(random.Float64(), random.Float64())
	}
	all, firstStep := slices.Clone(all), 1.0
	for _, s := range all {
		firstStep = max(firstStep, float64(s.hops*s.hops))
	}
	for round := range rounds {
		step := firstStep * math.Pow(lastStep/firstStep, float64(round)/(rounds-1))
		random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		for _, s := range all {
			delta, hops := at[s.a].Sub(at[s.b]), float64(s.hops)
			move := delta.Unit().Mul(min(1, step/(hops*hops)) * (delta.Len() - hops) / 2)
			at[s.a], at[s.b] = at[s.a].Sub(move), at[s.b].Add(move)
		}
	}
	alignHorizontally(at)
	return at
}

// alignHorizontally centres the points, and rotates them so that their principal axis
// is horizontal and the first point is on the left.
func alignHorizontally(at []point) {
	var mean point
	for _, p := range at {
		mean = mean.Add(p.Mul(1 / float64(len(at))))
	}
	var xx, xy, yy float64
	for i := range at {
		p := at[i].Sub(mean)
		at[i] = p
		xx += p.X * p.X
		xy += p.X * p.Y
		yy += p.Y * p.Y
	}
	sin, cos := math.Sincos(math.Atan2(2*xy, xx-yy) / 2)
	if len(at) > 0 && at[0].X*cos+at[0].Y*sin > 0 {
		sin, cos = -sin, -cos
	}
	for i, p := range at {
		at[i] = pt(p.X*cos+p.Y*sin, p.Y*cos-p.X*sin)
	}
}
