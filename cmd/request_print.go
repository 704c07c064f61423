package cmd

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
)

type requestAnswer struct {
	Request string `json:"request"`
	Plan    string `json:"plan,omitempty"` // the digest by which the log names it
	Outcome string `json:"outcome"`
	Reason  string `json:"reason,omitempty"`
	// Behind lists the switches that had not shown their new table.
	Behind []string `json:"behind,omitempty"`
}

func answerTo(asked string, cfg requester.ClientConfig, ended *requester.Client) requestAnswer {
	r := ended.Result
	a := requestAnswer{Request: asked, Outcome: r.Outcome.String()}
	if cfg.Wish.Verb == ledger.Install {
		a.Plan = cfg.Wish.Plan.Short()
	}
	switch {
	case r.Unheard && r.Accepted:
		a.Outcome, a.Reason = "unknown", "it was accepted, but then "+unheard(cfg)
	case r.Unheard:
		a.Outcome, a.Reason = "unknown", unheard(cfg)
	case r.Outcome == requester.Lapsed:
		a.Reason = whyLapsed(cfg, ended.Ledger)
	case r.Entry == nil:
		a.Reason = "that is so already"
	case r.Outcome == requester.Refused:
		a.Reason = strings.TrimPrefix(ended.Ledger.Describe(r.Entry), ended.Ledger.Name(r.Entry.Request)+", ")
	default:
		a.Reason = ended.Ledger.Describe(r.Entry)
		for _, sw := range r.Entry.Behind {
			a.Behind = append(a.Behind, cfg.Plan.Switches[sw].Name)
		}
	}
	return a
}

func quorumAsks(cfg requester.ClientConfig) string {
	topo := cfg.Plan.Topology
	others := slices.DeleteFunc(slices.Clone(topo.Managers.Requesters), func(name string) bool {
		return name == cfg.Name
	})
	if topo.Tolerate.Nodes == 0 {
		return "the managers answer"
	}
	return fmt.Sprintf("%s the same (of %s)",
		countOf(topo.Tolerate.Nodes, "more requester asks", "more requesters ask"), strings.Join(others, ", "))
}

// whyLapsed can only go by the log: requesters do not hear each other.
func whyLapsed(cfg requester.ClientConfig, l *ledger.Ledger) string {
	switch {
	case slices.Contains(requester.Look(cfg.Plan, l, 0).Quarantined, cfg.Name):
		return cfg.Name + " is quarantined, so the managers cannot hear it"
	case l.Current != nil:
		return "the managers are still at work on " + l.Name(l.Current.Request) + "; ask again"
	}
	return fmt.Sprintf("nothing was accepted within %v; ask again, and wait until %s", cfg.Timeout, quorumAsks(cfg))
}

func unheard(cfg requester.ClientConfig) string {
	topo := cfg.Plan.Topology
	return fmt.Sprintf("for %v, no %d of the managers (%s) gave their log; "+
		"see that they run with this plan, that %s is not quarantined, "+
		"and what 'xtplan doctor' says of its cables and clock", cfg.Timeout, topo.Tolerate.Nodes+1,
		strings.Join(topo.Managers.Nodes, ", "), cfg.Name)
}

func (f *requestFlags) answer(c *cobra.Command, a requestAnswer) error {
	err := emit(c, "-", func(w io.Writer) error {
		if f.json {
			return writeJSON(w, a)
		}
		_, err := fmt.Fprintf(w, "%s: %s: %s\n", a.Request, a.Outcome, a.Reason)
		return err
	})
	if err == nil && a.Outcome != requester.Granted.String() {
		return failure{errSaid}
	}
	return err
}

func (f *requestFlags) showLog(c *cobra.Command, v requester.View) error {
	if f.json {
		return emitJSON(c, v)
	}
	return emit(c, "-", func(w io.Writer) error {
		printLogLines(w, "REQUESTS", v.Log)
		printLogLines(w, "ERRORS", v.Errors)
		facts := [][]string{
			{"Plan in force", fmt.Sprintf("%s, on bank %d", cmp.Or(v.Plan, "the first"), v.Bank)},
			{"Quarantined", cmp.Or(strings.Join(v.Quarantined, ", "), "nobody")},
			{"Proved faulty", cmp.Or(strings.Join(v.Proved, ", "), "nobody")},
		}
		if v.UnderWay != "" {
			facts = append(facts, []string{"Under way", v.UnderWay})
		}
		printAligned(w, "ll", facts)
		return nil
	})
}

func printLogLines(w io.Writer, title string, lines []requester.Line) {
	if len(lines) == 0 {
		fmt.Fprintf(w, "No %s are logged.\n\n", strings.ToLower(title))
		return
	}
	rows := [][]string{{title, "TIME", "ENTRY", "SAYS"}}
	for _, l := range lines {
		rows = append(rows, []string{fmt.Sprint(l.Index), l.Time.Format("2006-01-02T15:04:05.000Z"), l.Kind, l.Text})
	}
	printAligned(w, "rlll", rows)
	fmt.Fprintln(w)
}
