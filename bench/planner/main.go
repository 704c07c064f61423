// Command planner times the planner against the CrossTalk paper's method of
// placement on one topology, and fails if their answers differ.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"runtime"
	"text/tabwriter"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

func main() {
	python := flag.String("python", "/usr/bin/python3", "a Python that has NetworkX")
	runs := flag.Int("runs", 10, "how many times to run each method; the fastest run counts")
	flag.Parse()
	if flag.NArg() != 1 || *runs < 1 {
		fmt.Fprintln(os.Stderr, "usage: go run ./bench/planner [-python PATH] [-runs N] TOPO")
		os.Exit(2)
	}
	runtime.GOMAXPROCS(1) // The Python script also uses one CPU.
	if err := compare(flag.Arg(0), *python, *runs); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func compare(arg, python string, runs int) error {
	topo, err := load(arg)
	if err != nil {
		return err
	}
	if !topo.PlanesAreAlike() || topo.Network.Timing == topology.Derived && hasOwnDelays(topo) {
		return errors.New("the paper's method needs planes that are alike, " +
			"and one delay for all hops that are not links")
	}
	const unmeasured = time.Duration(math.MaxInt64)
	placing := unmeasured
	routing := unmeasured
	brute := unmeasured
	cutOff := unmeasured
	var want answer
	for range runs {
		p, placed, routed, err := route(topo)
		if err != nil {
			return err
		}
		want = answerOf(p)
		placing = min(placing, placed)
		routing = min(routing, routed)
		for option, took := range map[string]*time.Duration{"--brute-force": &brute, "--cut-off": &cutOff} {
			got, err := paperMethod(python, option, p)
			if err != nil {
				return err
			} else if got.Worst != want.Worst || got.Sum != want.Sum {
				return fmt.Errorf("the worst latency and the sum are %v and %v, but %v and %v by the paper's method, "+
					"which ignores deadlines and full switches", want.Worst, want.Sum, got.Worst, got.Sum)
			}
			*took = min(*took, got.Took)
		}
	}
	fmt.Printf("%s: all find a worst latency of %v and a sum of %v. Quickest of %d runs, on one processor:\n\n",
		topo.Name, want.Worst, want.Sum, runs)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\tTIME\tOVER PLACEMENT\tOVER THE WHOLE PLAN")
	fmt.Fprintf(table, "planner, placement\t%v\t\t\nplanner, whole plan\t%v\t\t\n",
		placing.Round(time.Microsecond), routing.Round(time.Microsecond))
	row := func(name string, took time.Duration) {
		fmt.Fprintf(table, "%s\t%v\t%.1f times\t%.1f times\n",
			name, took.Round(time.Microsecond), float64(took)/float64(placing), float64(took)/float64(routing))
	}
	row("the paper's method", brute)
	row("the same, with a cut-off", cutOff)
	return table.Flush()
}

func load(arg string) (*topology.Topology, error) {
	data, err := os.ReadFile(arg)
	if shipped, ok := topologies.Source(arg); err != nil && ok {
		data = shipped
	} else if err != nil {
		return nil, err
	}
	return topology.Parse(arg, data)
}

// route plans the topology. placed is the time until the search's last progress report, when
// the cross-link positions are chosen, and routed is the time until the plan is complete.
func route(topo *topology.Topology) (p *plan.Plan, placed, routed time.Duration, err error) {
	runtime.GC()
	start := time.Now()
	p, err = planner.Route(context.Background(), topo, planner.Options{Progress: func(planner.Progress) {
		placed = time.Since(start)
	}})
	if err == nil && placed == 0 {
		err = errors.New("there is nothing to place; give a topology with a crosstalk task and g of at least 1")
	}
	return p, placed, time.Since(start), err
}
