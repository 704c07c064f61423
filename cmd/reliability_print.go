package cmd

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/analysis/probcheck/rounds"
)

// maxCausesShown is how many of the most likely causes of failure are printed.
const maxCausesShown = 5

// protocolReliability is the output of 'reliability' without a topology.
type protocolReliability struct {
	probcheck.Result
	Question rounds.Question `json:"question"`
	Cost     rounds.Cost     `json:"cost"`
}

func boundsText(b probcheck.Bounds) string {
	low, high := b.Decimal(7)
	if low == high {
		return low
	}
	return low + " to " + high
}

func (a protocolReliability) print(out io.Writer) error {
	q := a.Question
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "protocol\t%s: %d nodes, %s, %s of each message\n",
		q.Protocol, q.Nodes, countOf(a.Cost.Steps, "round", "rounds"), countOf(q.Copies, "copy", "copies"))
	fmt.Fprintf(w, "faults\t%s\n", faultRates(q))
	fmt.Fprintf(w, "property\t%s: %s\n", q.Property, q.Property.Meaning())
	fmt.Fprintf(w, "cost\ta node sends %s to each other, and stores %d\n",
		countOf(a.Cost.ValuesSent, "value", "values"), a.Cost.ValuesStored)
	fmt.Fprintf(w, "failure\t%s\n", boundsText(a.Failure))
	fmt.Fprintf(w, "search\t%s after %s in %s, with %.2g open\n",
		a.End, countOf(int(a.Executions), "execution", "executions"), countOf(int(a.Steps), "step", "steps"), a.Open)
	label := "causes"
	for i, cause := range a.Causes {
		if cause.Unknown {
			cause.Name += " (undecided: in the upper bound only)"
		}
		if i < maxCausesShown || cause.Unknown {
			fmt.Fprintf(w, "%s\t%.2e  %s\n", label, cause.Chance, cause.Name)
			label = ""
		}
	}
	return w.Flush()
}

func faultRates(q rounds.Question) string {
	where := map[rounds.Loss]string{rounds.EachReceiver: "for each receiver", rounds.Bus: "for the whole bus"}[q.Loss]
	rates := []string{fmt.Sprintf("drop %v %s", q.Drop, where), fmt.Sprintf("crash %v", q.Crash)}
	if q.Corrupt > 0 {
		rates = append(rates, fmt.Sprintf("corrupt %v with hash %s", q.Corrupt, q.Hash))
	}
	if q.Memory > 0 {
		rates = append(rates, fmt.Sprintf("memory %v", q.Memory))
	}
	if q.Repeats > 1 {
		rates = append(rates, fmt.Sprintf("%d of %d repeats must agree", q.Quorum, q.Repeats))
	}
	return strings.Join(rates, ", ")
}
