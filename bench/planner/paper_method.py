"""Cross-link placement by the method of the CrossTalk paper (sections 6.1 and 6.3).

The paper describes its tools in a paragraph and does not publish them: NetworkX,
depth-first search for the routes, and brute force over the positions. This is that
method as a careful engineer would write it. Distances are found once, sensors that
share a switch and replicas are searched once, only sets that use the whole budget
are tried, and a walk is dropped as soon as it cannot be the sensor's shortest.

With --cut-off it goes beyond brute force, and leaves a set of positions as soon as
one sensor shows that it cannot win.

Reads a Problem as JSON on standard input, and prints one JSON object.
"""

import itertools
import json
import math
import sys
import time
from collections import Counter
from dataclasses import dataclass

import networkx as nx


@dataclass(frozen=True)
class Problem:
    """The part of a topology that placement needs. Delays are in nanoseconds."""

    switches: list[str]
    links: list[tuple[str, str, int]]
    stops: int  # g+1
    budget: int
    installed: list[str]
    never: list[str]
    sensors: list[tuple[str, list[str]]]  # each sensor's switch, and the switches of its replicas
    overhead: int  # the part of a latency that no placement changes


Delays = dict[str, dict[str, int]]
FanOut = dict[str, int]  # the delay from each switch to the farthest replica


def shortest_walk(
    delays: Delays, at: str, positions: tuple[str, ...], stops: int, fan_out: FanOut, spent: int, best: float
) -> float:
    """Search depth first for a walk shorter than best, through that many more positions."""
    onward = delays[at]
    for i, position in enumerate(positions):
        length = spent + onward[position]
        least = length + fan_out[position]
        if least >= best:
            continue
        if stops == 1:
            best = least
        else:
            rest = positions[:i] + positions[i + 1 :]
            best = shortest_walk(delays, position, rest, stops - 1, fan_out, length, best)
    return best


def place(problem: Problem, cut_off: bool) -> tuple[float, float]:
    """Return the minimal worst-case latency, and the minimal sum of latencies among such placements."""
    graph = nx.Graph()
    graph.add_nodes_from(problem.switches)
    graph.add_weighted_edges_from(problem.links)
    delays: Delays = dict(nx.all_pairs_dijkstra_path_length(graph))

    alike = Counter((source, frozenset(replicas)) for source, replicas in problem.sensors)
    demands = [
        (source, {at: max(delays[at][replica] for replica in replicas) for at in graph}, count)
        for (source, replicas), count in alike.items()
    ]
    demands.sort(key=lambda demand: -demand[1][demand[0]])  # the farthest sensor rejects a set earliest

    free = [s for s in problem.switches if s not in problem.installed and s not in problem.never]
    best = (math.inf, math.inf)
    # A further position never lengthens a walk, so only full sets are tried.
    for chosen in itertools.combinations(free, min(len(free), problem.budget - len(problem.installed))):
        positions = (*problem.installed, *chosen)
        limit = best[0] + 1 if cut_off else math.inf
        worst, total = 0.0, 0.0
        for source, fan_out, count in demands:
            length = shortest_walk(delays, source, positions, problem.stops, fan_out, 0, limit)
            worst, total = max(worst, length), total + count * length
            if cut_off and (worst, total) >= best:
                break
        best = min(best, (worst, total))
    return best[0] + problem.overhead, best[1] + problem.overhead * len(problem.sensors)


def main() -> None:
    problem = Problem(**json.load(sys.stdin))
    start = time.perf_counter_ns()
    worst, total = place(problem, cut_off="--cut-off" in sys.argv)
    json.dump({"worst": int(worst), "sum": int(total), "took": time.perf_counter_ns() - start}, sys.stdout)


if __name__ == "__main__":
    main()
