// Speed benchmarks the switch, the agents, the simulator and the lab against alternatives
// and against their targets. Contenders alternate within one run, and the result is the
// ratio of their values. It sends a bounded number of frames, all inside namespaces that it
// creates. It needs root on Linux. Arguments name the parts to run; without any, all run.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"text/tabwriter"
)

// row is one comparison, with a value from each round.
type row struct {
	what, against string
	target        string // such as "<= 1.2"; empty for a row that only explains others
	values        []float64
	detail        string
}

type bench struct {
	ctx      context.Context
	xtplan   string // the binary
	rounds   int
	topology string // of the parts bound and latency
}

type part struct {
	name string
	run  func(*bench) ([]row, error)
}

func main() {
	b := &bench{}
	flag.StringVar(&b.xtplan, "xtplan", "bin/xtplan", "the built `binary`")
	flag.IntVar(&b.rounds, "rounds", 9, "turns for each contender")
	flag.StringVar(&b.topology, "topology", "capsule", "the `topology` whose first task bound and latency measure")
	flag.Parse()
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.run(flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "speed:", err)
		os.Exit(1)
	}
}

func (b *bench) run(wanted []string) error {
	if served, err := runAsChild(b.ctx, wanted); served {
		return err
	}
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	unknown := slices.ContainsFunc(wanted, func(w string) bool { return !slices.Contains(names, w) })
	if b.rounds < 1 || len(parts) == 0 || unknown {
		return fmt.Errorf("it needs Linux, at least one round, and any of these parts: %s", strings.Join(names, ", "))
	}
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "WHAT\tAGAINST\tMEDIAN\tQUARTILES\tTARGET\t\tMEDIANS")
	for _, p := range parts {
		if len(wanted) > 0 && !slices.Contains(wanted, p.name) {
			continue
		}
		fmt.Fprintln(os.Stderr, "measuring:", p.name)
		rows, err := p.run(b)
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		for _, r := range rows {
			fmt.Fprintf(w, "%s\t%s\t%.4g\t%.4g to %.4g\t%s\t%s\t%s\n", r.what, r.against,
				quartile(r.values, 2), quartile(r.values, 1), quartile(r.values, 3), r.target, r.verdict(), r.detail)
		}
	}
	return w.Flush()
}

// quartile returns the first, second or third quartile of the values.
func quartile(values []float64, quarters int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*quarters/4]
}

func median(values []float64) float64 { return quartile(values, 2) }

func (r row) verdict() string {
	var relation string
	var limit float64
	if _, err := fmt.Sscan(r.target, &relation, &limit); err != nil {
		return ""
	}
	m := median(r.values)
	if map[string]bool{"<": m < limit, "<=": m <= limit, ">=": m >= limit}[relation] {
		return "met"
	}
	return "MISSED"
}

// ratio divides the values round by round, so that changes in the machine's load cancel out.
func ratio(what, against, target, unit string, ours, theirs []float64) row {
	r := row{
		what:    what,
		against: against,
		target:  target,
		detail:  fmt.Sprintf("%.4g and %.4g %s", median(ours), median(theirs), unit),
	}
	for i := range ours {
		r.values = append(r.values, ours[i]/theirs[i])
	}
	return r
}

// interleave calls each contender once per round, and rotates their order from round to round.
func (b *bench) interleave(rounds int, contenders ...func() (float64, error)) ([][]float64, error) {
	values := make([][]float64, len(contenders))
	for round := range rounds {
		for turn := range contenders {
			i := (round + turn) % len(contenders)
			value, err := contenders[i]()
			if err != nil {
				return nil, err
			}
			if err := b.ctx.Err(); err != nil {
				return nil, err
			}
			values[i] = append(values[i], value)
		}
	}
	return values, nil
}
