package planner_test

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

type pair [2]string

// bruteForce tries every placement. It shares only package timeline with the planner.
type bruteForce struct {
	*topology.Topology
	home       map[string]string
	link, dist map[pair]time.Duration
}

func newBruteForce(topo *topology.Topology) *bruteForce {
	b := &bruteForce{topo, map[string]string{}, map[pair]time.Duration{}, map[pair]time.Duration{}}
	for _, n := range topo.Nodes {
		b.home[n.Name] = n.Position
	}
	for _, l := range topo.Network.Links {
		b.link[l.Between], b.link[pair{l.Between[1], l.Between[0]}] = l.Delay, l.Delay
	}
	all := topo.Network.Switches
	for _, x := range all {
		for _, y := range all {
			if delay, linked := b.link[pair{x, y}]; linked {
				b.dist[pair{x, y}] = delay
			} else if x != y {
				b.dist[pair{x, y}] = time.Hour
			}
		}
	}
	for _, m := range all {
		for _, x := range all {
			for _, y := range all {
				b.dist[pair{x, y}] = min(b.dist[pair{x, y}], b.dist[pair{x, m}]+b.dist[pair{m, y}])
			}
		}
	}
	return b
}

// permutations lists every ordered selection of n of the positions.
func permutations(positions []string, n int) [][]string {
	if n == 0 {
		return [][]string{nil}
	}
	var all [][]string
	for i, p := range positions {
		for _, rest := range permutations(slices.Concat(positions[:i], positions[i+1:]), n-1) {
			all = append(all, append(rest, p))
		}
	}
	return all
}

func (b *bruteForce) latency(source string, via, destinations []string) time.Duration {
	at, latency := b.home[source], b.Network.SwitchDelay
	for _, next := range via {
		at, latency = next, latency+b.dist[pair{at, next}]
	}
	if len(via) > 0 {
		latency += time.Duration(b.Network.Planes-1) * b.Network.CrossLinkDelay
	}
	var fanOut time.Duration
	for _, node := range destinations {
		fanOut = max(fanOut, b.dist[pair{at, b.home[node]}])
	}
	return latency + fanOut
}

func (b *bruteForce) stops() int {
	if b.Tolerate.Switches == 0 {
		return 0
	}
	return b.Tolerate.Switches + 1
}

// An outcome is what one set of positions achieves.
type outcome struct {
	figures
	bounds []time.Duration // by task; 0 for those that placement cannot help
}

func (b *bruteForce) outcomes() []outcome {
	var all []outcome
	limits := b.Network.CrossLinks
	for mask := range 1 << len(b.Network.Switches) {
		var set []string
		allowed := true
		for i, name := range b.Network.Switches {
			if mask>>i&1 == 1 {
				set = append(set, name)
				allowed = allowed && !slices.Contains(limits.Never, name)
			} else {
				allowed = allowed && !slices.Contains(limits.At, name)
			}
		}
		if allowed && len(set) <= limits.Max && len(set) >= b.stops() {
			all = append(all, b.evaluate(set))
		}
	}
	return all
}

func (b *bruteForce) evaluate(set []string) outcome {
	o := outcome{figures{positions: len(set)}, make([]time.Duration, len(b.Tasks))}
	vias := permutations(set, b.stops())
	for i, task := range b.Tasks {
		if task.Protocol != topology.CrossTalk {
			continue
		}
		latencies := timeline.Latencies{}
		for _, sensor := range task.Sensors {
			least := time.Hour
			for _, via := range vias {
				least = min(least, b.latency(sensor, via, task.Replicas))
			}
			o.worst, o.sum = max(o.worst, int64(least)), o.sum+int64(least)
			latencies[plan.Agreement] = max(latencies[plan.Agreement], least)
		}
		for _, replica := range task.Replicas {
			latencies[plan.Output] = max(latencies[plan.Output], b.latency(replica, nil, task.Actuators))
		}
		o.bounds[i] = timeline.Build(b.Topology, &task, latencies).Bound
	}
	return o
}

// meetingDeadlines keeps the outcomes that meet each task's deadline, in task order. It skips
// a deadline that cannot be met together with the earlier ones.
func meetingDeadlines(all []outcome, tasks []topology.Task) []outcome {
	for i, task := range tasks {
		rest := slices.DeleteFunc(slices.Clone(all), func(o outcome) bool { return o.bounds[i] > task.Deadline })
		if len(rest) > 0 {
			all = rest
		}
	}
	return all
}

func best(all []outcome) figures {
	return slices.MinFunc(all, func(a, b outcome) int { return a.compare(b.figures) }).figures
}

// paths lists the shortest paths that take none of the used hops, each appended to them.
func (b *bruteForce) paths(from, to string, used []pair) [][]pair {
	if from == to {
		return [][]pair{used}
	}
	var all [][]pair
	for hop, delay := range b.link {
		if hop[0] == from && delay+b.dist[pair{hop[1], to}] == b.dist[pair{from, to}] && !slices.Contains(used, hop) {
			all = append(all, b.paths(hop[1], to, append(slices.Clone(used), hop))...)
		}
	}
	return all
}

// oneIDSuffices reports whether shortest paths can lead through via to the
// destinations without taking a hop twice.
func (b *bruteForce) oneIDSuffices(from string, via, destinations []string, used []pair) bool {
	if len(via) == 0 {
		return !slices.ContainsFunc(destinations, func(node string) bool {
			return b.paths(from, b.home[node], used) == nil
		})
	}
	return slices.ContainsFunc(b.paths(from, via[0], used), func(longer []pair) bool {
		return b.oneIDSuffices(via[0], via[1:], destinations, longer)
	})
}
