// Papers repeats the experiments of the CrossTalk, IGOR, "Do Not Overpay" and
// OsirisBFT papers with xtplan, and writes each one's figures as CSV and PNG.
// The manual discusses the results.
//
// To add an experiment, add a file whose init function calls register.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
)

// settings holds the parameters that all experiments share. A seed determines the
// results, except where CPU times are measured.
type settings struct {
	seed       uint64
	placements int // random placements for each network, f and g
	sets       int // task sets for each utilisation
	steps      int // the model checker's step limit for one failure probability
}

var (
	full  = settings{seed: 1, placements: 30, sets: 1000, steps: 1_000_000}
	quick = settings{seed: 1, placements: 3, sets: 30, steps: 5000}
)

type experiment struct {
	description string
	run         func(context.Context, settings) (*result, error)
}

var experiments = map[string]experiment{}

func register(name, description string, run func(context.Context, settings) (*result, error)) {
	experiments[name] = experiment{description, run}
}

func experimentNames() []string { return slices.Sorted(maps.Keys(experiments)) }

func main() { os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr)) }

// run returns the exit status: 1 if an experiment fails, and 2 for bad usage.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("papers", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() { usage(flags) }
	dir := flags.String("out", "papers-out", "write into this `directory`")
	small := flags.Bool("quick", false, "take few samples, for a rough result in seconds")
	seed := flags.Uint64("seed", full.seed, "draw placements and task sets from this `number`")
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	s := full
	if *small {
		s = quick
	}
	s.seed = *seed
	names, err := selectExperiments(flags.Args())
	if err == nil {
		err = os.MkdirAll(*dir, 0o777)
	}
	if err != nil {
		fmt.Fprintln(stderr, "papers:", err)
		return 2
	}
	for _, name := range names {
		r, err := experiments[name].run(ctx, s)
		if err == nil {
			err = r.save(*dir)
		}
		if err != nil {
			fmt.Fprintf(stderr, "papers: %s: %v\n", name, err)
			return 1
		}
		r.print(stdout, name)
	}
	fmt.Fprintf(stderr, "The tables and pictures are in %s.\n", *dir)
	return 0
}

func selectExperiments(args []string) ([]string, error) {
	for _, name := range args {
		if _, ok := experiments[name]; !ok {
			return nil, fmt.Errorf("no experiment is named %q; give the flags first, then any of %s",
				name, strings.Join(experimentNames(), ", "))
		}
	}
	if len(args) == 0 {
		return experimentNames(), nil
	}
	return args, nil
}

func usage(flags *flag.FlagSet) {
	fmt.Fprintln(flags.Output(), "usage: papers [-out DIR] [-quick] [-seed N] [experiment…]")
	flags.PrintDefaults()
	w := tabwriter.NewWriter(flags.Output(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "experiments (all, unless some are named):")
	for _, name := range experimentNames() {
		fmt.Fprintf(w, "  %s\t%s\n", name, experiments[name].description)
	}
	_ = w.Flush() // an error in printing the usage cannot be reported anywhere
}
