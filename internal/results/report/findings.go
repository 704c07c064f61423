package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
)

// maxFindingRows limits the rows of each kind of finding in the text report.
const maxFindingRows = 10

func writeOmittedCount(w io.Writer, rows int) {
	if rows > maxFindingRows {
		fmt.Fprintf(w, "%d more are in --json.\n", rows-maxFindingRows)
	}
}

var recoveryFormats = map[string]string{
	record.CausePeers:     "rejoined in cycle %d, with its peers' state",
	record.CauseColdStart: "cold start in cycle %d, from the initial state",
	record.CauseOwn:       "continued in cycle %d, with its own state",
}

func writeRecoveries(w io.Writer, r *checker.Report) {
	heading := "\nSILENT IN\tREPLICA\tFROM CYCLE\tCAUSE\tOUTCOME\n"
	for _, t := range r.Tasks {
		for _, recovery := range t.Recoveries[:min(len(t.Recoveries), maxFindingRows)] {
			outcome := "never rejoined"
			if format := recoveryFormats[recovery.Source]; format != "" {
				outcome = fmt.Sprintf(format, recovery.Rejoined)
			}
			fmt.Fprintf(w, "%s%s\t%s\t%d\t%s\t%s\n",
				heading, t.Name, recovery.Node, recovery.From, recovery.Cause, outcome)
			heading = ""
		}
		writeOmittedCount(w, len(t.Recoveries))
	}
}

func writeSuspects(w io.Writer, all []checker.Suspect) {
	if len(all) > 0 {
		fmt.Fprint(w, "\nSUSPECT\tCYCLES\tEVIDENCE\n")
	}
	for _, s := range all[:min(len(all), maxFindingRows)] {
		fmt.Fprintf(w, "%s\t%d\t%s\n", s.Name, s.Cycles, evidenceOf(s))
	}
	writeOmittedCount(w, len(all))
}

// UnconfirmedNote explains why some evidence makes nobody a suspect.
const UnconfirmedNote = "Unconfirmed evidence rests on so few nodes that the fault may be theirs."

func writeUnconfirmed(w io.Writer, all []checker.Suspect) {
	if len(all) == 0 {
		return
	}
	fmt.Fprint(w, "\nUNCONFIRMED\tCYCLES\tSAID BY\tEVIDENCE\n")
	for _, s := range all[:min(len(all), maxFindingRows)] {
		fmt.Fprintf(w, "%s\t%d\t%s\t%s\n", s.Name, s.Cycles, abbreviateNames(s.Witnesses), evidenceOf(s))
	}
	writeOmittedCount(w, len(all))
	fmt.Fprintln(w, UnconfirmedNote)
}

func evidenceOf(s checker.Suspect) string {
	if len(s.Senders) == 0 {
		return s.Evidence
	}
	return s.Evidence + ", from " + abbreviateNames(s.Senders)
}

func abbreviateNames(names []string) string {
	const maxNames = 4
	if len(names) > maxNames {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNames-1], ", "), len(names)-maxNames+1)
	}
	return strings.Join(names, ", ")
}

// writeDelays suggests delays for the topology, based on those measured. It writes nothing
// for the simulator, whose delays come from the topology in the first place.
func writeDelays(w io.Writer, r *checker.Report) {
	s := r.Suggested
	if r.Fabric == record.Simulator || len(r.Clocks) == 0 {
		return
	}
	hops := fmt.Sprintf("switch_delay %s, cross_link_delay %s",
		units.Duration(s.SwitchDelay), units.Duration(s.CrossLinkDelay))
	if r.DerivesTiming() {
		hops = "switch_latency " + units.Duration(s.SwitchDelay)
		if wire.HasOwnLatencies(r.Topology) {
			hops += " (other latencies in proportion)"
		}
	}
	fmt.Fprintf(w, "\nThis run would have met, with 10%% to spare: send_delay %s, %s",
		units.Duration(s.SendDelay), hops)
	if r.Fabric != record.Hosts { // the lab has one clock
		fmt.Fprintln(w, ".")
		return
	}
	fmt.Fprintf(w, ", clock_skew %s.\n", units.Duration(s.ClockSkew))
	writeClocks(w, r)
}

func writeClocks(w io.Writer, r *checker.Report) {
	if r.Clocks[0].AtLeast > r.ClockSkew {
		fmt.Fprintln(w, "Those figures include the offset of any wrong clock, so correct that first.")
	}
	fmt.Fprint(w, "\nCLOCK OF\tOFF BY AT LEAST\tAT MOST\tCLOCK_SKEW\n")
	undecided := false
	for _, c := range r.Clocks[:min(len(r.Clocks), maxFindingRows)] {
		name := c.Node
		if c.Or != "" {
			name += ", or " + c.Or
			undecided = true
		}
		skew := units.Millis(r.ClockSkew)
		if c.AtLeast > r.ClockSkew {
			skew += "  exceeded"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", name, units.Millis(c.AtLeast), units.Millis(c.AtMost), skew)
	}
	writeOmittedCount(w, len(r.Clocks))
	if undecided {
		fmt.Fprintln(w, UndecidedClockNote)
	}
}

// UndecidedClockNote explains the rows of clocks that name a second cause.
const UndecidedClockNote = `Where a clock's row has an "or", the records cannot tell which of the two was at fault.`
