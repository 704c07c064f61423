package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/analysis/probcheck/rounds"
)

// Without --precision or --relative, a search continues until it meets both of these
// limits, so that even a tiny probability gets correct leading digits.
const (
	defaultPrecision = 1e-15
	defaultRelative  = 1e-6
)

// reliabilityOptions are the flags that apply both with and without a topology.
type reliabilityOptions struct {
	protocol            string
	precision, relative float64
	steps               int64
	json                bool
}

type reliabilityFlags struct {
	reliabilityOptions
	question rounds.Question
	noMerge  bool
}

func reliabilityCommand() *cobra.Command {
	var f reliabilityFlags
	c := &cobra.Command{
		Use:   "reliability {TOPO | --protocol P --nodes N --drop P --crash P}",
		Short: "Bound the probability that a protocol or a task fails",
		Long: `Run a protocol's real code under random faults, the most likely ones first, and print
a lower and an upper bound on the probability that one run of the protocol fails.

The gap between the bounds, called the open probability, shrinks as the search goes
on. By default the search ends when the gap is below both 1e-15 and a millionth of
the result; --precision and --relative change that. It also ends at the step limit,
at the memory limit, or at Ctrl-C. The bounds are valid in every case.

Given a topology with failure_rates, bound the probability that each task fails, per
hour and per cycle. The exit status is then 1 unless all tasks meet the topology's
target. The bounds assume that the timing holds, so a plan whose timing is violated is
refused. Only --protocol, --precision, --relative, --steps and --json apply.`,
		Example: `  xtplan reliability --protocol s-gbb --nodes 4 --rounds 3 --drop 1e-3 --crash 1e-8
  xtplan reliability --protocol t-bcast --nodes 8 --copies 6 --drop 1e-3 --crash 0 --json
  xtplan reliability rover.yaml --protocol igor`,
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) == 0 {
				return f.run(c)
			}
			if err := cmp.Or(oneArg("a topology, or none")(c, args), rejectModelFlags(c)); err != nil {
				return err
			}
			return reliabilityOfTopology(c, args[0], f.reliabilityOptions)
		},
	}
	flags, q := c.Flags(), &f.question
	flags.StringVar(&f.protocol, "protocol", "",
		"check this `PROTOCOL`: "+strings.Join(rounds.Protocols(), ", ")+"; with a topology, any task protocol")
	flags.Float64Var(&f.precision, "precision", 0, "stop when the gap between the bounds is at most `P`")
	flags.Float64Var(&f.relative, "relative", 0,
		"stop when the gap between the bounds is at most this `SHARE` of the result")
	flags.Int64Var(&f.steps, "steps", 0, "stop after `N` search steps (default: no limit)")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")

	flags.IntVar(&q.Nodes, "nodes", 0, "run `N` nodes, including a broadcast's sender")
	flags.IntVar(&q.Rounds, "rounds", 0,
		"run `N` rounds of gbb or s-gbb; for rt-byzcast, N is the window R (default 2)")
	flags.IntVar(&q.Copies, "copies", 1, "send `N` copies of each message")
	flags.Float64Var(&q.Drop, "drop", 0, "the probability `P` that a copy is lost")
	flags.Float64Var(&q.Crash, "crash", 0, "the probability `P` that a node crashes, in each round")
	flags.Float64Var(&q.Corrupt, "corrupt", 0, "the probability `P` that a copy arrives corrupted")
	flags.Float64Var(&q.Memory, "upset", 0, "the probability `P` that a node's memory is corrupted, in each round")
	flags.StringVar((*string)(&q.Loss), "loss", "",
		"the `SCOPE` of a loss: receiver (each receiver independently) or bus (all receivers at once) "+
			"(default: bus for s-byzcast, else receiver)")
	flags.StringVar((*string)(&q.Hash), "hash", "",
		"protect messages with this `HASH`: none, crc32, sha1 or sha256 (default: the protocol's own)")
	flags.IntVar(&q.Repeats, "repeats", 1, "compute each round `N` times")
	flags.IntVar(&q.Quorum, "quorum", 0, "stop a node unless `N` of its repeats agree (default: all)")
	flags.StringVar((*string)(&q.Property), "property", "",
		"the `NAME` of the property to check: agreement, or strong or weak (GBB's correctness) "+
			"(default: agreement for t-cons, else strong)")
	flags.IntVar(&q.Inputs, "inputs", 2, "draw each node's input from `N` equally likely values")
	flags.BoolVar(&f.noMerge, "no-merge", false, "do not merge equal or symmetric states; slower, for comparison")
	return c
}

// rejectModelFlags refuses the flags that describe a protocol model, which a topology would silently override.
func rejectModelFlags(c *cobra.Command) error {
	for _, name := range strings.Fields("nodes rounds copies drop crash corrupt upset loss hash repeats quorum " +
		"property inputs no-merge") {
		if c.Flags().Changed(name) {
			return fmt.Errorf("--%s does not go with a topology, which has its own nodes and rates; "+
				"give one or the other", name)
		}
	}
	return nil
}

// searchLimits validates the flags that end the search, and converts them to options.
func (o reliabilityOptions) searchLimits(c *cobra.Command) (probcheck.Options, error) {
	limits := probcheck.Options{Precision: o.precision, Relative: o.relative, MaxSteps: o.steps}
	if !c.Flags().Changed("precision") && !c.Flags().Changed("relative") {
		limits.Precision = defaultPrecision
		limits.Relative = defaultRelative
	}
	switch {
	case !(o.relative >= 0 && o.relative <= 1):
		return limits, fmt.Errorf("--relative is %v; give a share from 0 to 1, such as 0.01", o.relative)
	case o.steps < 1 && c.Flags().Changed("steps"):
		return limits, fmt.Errorf("--steps must be at least 1, not %d", o.steps)
	}
	return limits, rounds.Probability("precision", o.precision)
}

// buildQuestion validates the model flags and fills in their defaults. It rejects an explicit 0,
// which rounds.Question would treat as "use the default".
func (f *reliabilityFlags) buildQuestion(c *cobra.Command) (rounds.Question, error) {
	if !c.Flags().Changed("protocol") || !c.Flags().Changed("nodes") {
		err := errors.New("reliability needs a topology, or --protocol and --nodes; see 'xtplan reliability --help'")
		return f.question, err
	}
	f.question.Protocol = f.protocol
	q, err := f.question.Complete()
	for _, name := range []string{"rounds", "copies", "repeats", "quorum", "inputs"} {
		if n, _ := c.Flags().GetInt(name); n < 1 && c.Flags().Changed(name) && (name != "rounds" || n != q.Rounds) {
			err = cmp.Or(err, fmt.Errorf("--%s must be at least 1, not %d", name, n))
		}
	}
	if err == nil && f.question.Rounds > max(1, q.Rounds) {
		note(c, "warning: %s always takes %s, so --rounds is ignored", q.Protocol, countOf(q.Rounds, "round", "rounds"))
	}
	return q, err
}

func (f *reliabilityFlags) run(c *cobra.Command) error {
	q, err := f.buildQuestion(c)
	if err != nil {
		return err
	}
	limits, err := f.searchLimits(c)
	if err != nil {
		return err
	}
	answer := protocolReliability{Question: q}
	if answer.Cost, err = rounds.Count(q); err != nil {
		return err
	}
	line := newProgress(c)
	limits.NoMerge = f.noMerge
	limits.Progress = func(r probcheck.Result) {
		line.update(fmt.Sprintf("%s; %.1e open after %d executions", boundsText(r.Failure), r.Open, r.Executions))
	}
	answer.Result, err = rounds.Check(c.Context(), q, limits)
	line.clear()
	if err != nil {
		return err
	}
	if f.json {
		err = emitJSON(c, answer)
	} else {
		err = emit(c, "-", answer.print)
	}
	if answer.End == probcheck.OutOfMemory {
		note(c, "warning: the search ran out of memory with %.1e still open; the bounds hold", answer.Open)
	}
	return cmp.Or(err, c.Context().Err())
}
