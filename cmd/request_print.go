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

// requestAnswer is the output of 'request'.
type requestAnswer struct {
	Request string `json:"request"`
	Plan    string `json:"plan,omitempty"` // the digest that identifies the plan in the managers' log
	Outcome string `json:"outcome"`
	Reason  string `json:"reason,omitempty"`
	// Behind lists the switches that had not yet confirmed their new table.
	Behind []string `json:"behind,omitempty"`
}

func newRequestAnswer(
	requestText string, cfg requester.StandaloneConfig, finished *requester.Standalone,
) requestAnswer {
	r := finished.Result
	a := requestAnswer{Request: requestText, Outcome: r.Outcome.String()}
	if cfg.Request.Verb == ledger.Install {
		a.Plan = cfg.Request.Plan.Short()
	}
	switch {
	case r.ManagersSilent && r.Accepted:
		a.Outcome, a.Reason = "unknown", "it was accepted, but then "+noResponseReason(cfg)
	case r.ManagersSilent:
		a.Outcome, a.Reason = "unknown", noResponseReason(cfg)
	case r.Outcome == requester.Lapsed:
		a.Reason = lapseReason(cfg, finished.Ledger)
	case r.Entry == nil:
		a.Reason = "the network is already in that state"
	case r.Outcome == requester.Refused:
		a.Reason = strings.TrimPrefix(finished.Ledger.Describe(r.Entry),
			finished.Ledger.FormatRequest(r.Entry.Request)+", ")
	default:
		a.Reason = finished.Ledger.Describe(r.Entry)
		for _, sw := range r.Entry.LaggingSwitches {
			a.Behind = append(a.Behind, cfg.Plan.Switches[sw].Name)
		}
	}
	return a
}

// quorumCondition describes what the requester waits for, as text that follows "until".
func quorumCondition(cfg requester.StandaloneConfig) string {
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

// lapseReason explains a lapsed request. It can use only the managers' log, because
// requesters do not receive each other's requests.
func lapseReason(cfg requester.StandaloneConfig, l *ledger.Ledger) string {
	switch {
	case slices.Contains(requester.NewView(cfg.Plan, l, 0).Quarantined, cfg.Name):
		return cfg.Name + " is quarantined, so its requests do not reach the managers"
	case l.Current != nil:
		return "the managers are still working on " + l.FormatRequest(l.Current.Request) + "; ask again"
	}
	return fmt.Sprintf("nothing was accepted within %v; ask again, and wait until %s",
		cfg.Timeout, quorumCondition(cfg))
}

func noResponseReason(cfg requester.StandaloneConfig) string {
	topo := cfg.Plan.Topology
	return fmt.Sprintf("within %v, no %d of the managers (%s) sent their log; "+
		"check that they run this plan and that %s is not quarantined, "+
		"and check its cables and clock with 'xtplan doctor'",
		cfg.Timeout, topo.Tolerate.Nodes+1, strings.Join(topo.Managers.Nodes, ", "), cfg.Name)
}

func (f *requestFlags) printAnswer(c *cobra.Command, a requestAnswer) error {
	err := emit(c, "-", func(w io.Writer) error {
		if f.json {
			return writeJSON(w, a)
		}
		_, err := fmt.Fprintf(w, "%s: %s: %s\n", a.Request, a.Outcome, a.Reason)
		return err
	})
	if err == nil && a.Outcome != requester.Granted.String() {
		return checkFailure{errAlreadyReported}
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
			{"Proved faulty", cmp.Or(strings.Join(v.ProvedFaulty, ", "), "nobody")},
		}
		if v.InProgress != "" {
			facts = append(facts, []string{"Under way", v.InProgress})
		}
		printAligned(w, "ll", facts)
		return nil
	})
}

func printLogLines(w io.Writer, title string, lines []requester.ViewEntry) {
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
