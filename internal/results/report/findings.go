package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
)

// findingsShown is how many rows of each kind the text gives.
const findingsShown = 10

func more(w io.Writer, rows int) {
	if rows > findingsShown {
		fmt.Fprintf(w, "%d more are in --json.\n", rows-findingsShown)
	}
}

var stateSources = map[string]string{
	record.CausePeers:     "rejoined in cycle %d, with its peers' state",
	record.CauseColdStart: "cold start in cycle %d, from the initial state",
	record.CauseOwn:       "went on in cycle %d, with its own state",
}

func recoveries(w io.Writer, r *checker.Report) {
	heading := "\nSILENT IN\tREPLICA\tFROM CYCLE\tCAUSE\tOUTCOME\n"
	for _, t := range r.Tasks {
		for _, spell := range t.Recoveries[:min(len(t.Recoveries), findingsShown)] {
			outcome := "never rejoined"
			if format := stateSources[spell.Source]; format != "" {
				outcome = fmt.Sprintf(format, spell.Rejoined)
			}
			fmt.Fprintf(w, "%s%s\t%s\t%d\t%s\t%s\n", heading, t.Name, spell.Node, spell.From, spell.Cause, outcome)
			heading = ""
		}
		more(w, len(t.Recoveries))
	}
}

func suspects(w io.Writer, all []checker.Suspect) {
	if len(all) > 0 {
		fmt.Fprint(w, "\nSUSPECT\tCYCLES\tEVIDENCE\n")
	}
	for _, s := range all[:min(len(all), findingsShown)] {
		from := ""
		if len(s.Senders) > 0 {
			from = ", from " + some(s.Senders)
		}
		fmt.Fprintf(w, "%s\t%d\t%s%s\n", s.Name, s.Cycles, s.Evidence, from)
	}
	more(w, len(all))
}

func some(names []string) string {
	const most = 4
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
	}
	return strings.Join(names, ", ")
}

// delays is silent on the simulator, which draws them from the topology.
func delays(w io.Writer, r *checker.Report) {
	s := r.Suggested
	if r.Fabric == record.Simulator || len(r.Clocks) == 0 {
		return
	}
	fmt.Fprintf(w, "\nThis run would have met, with 10%% to spare: send_delay %s, switch_delay %s, cross_link_delay %s",
		units.Duration(s.SendDelay), units.Duration(s.SwitchDelay), units.Duration(s.CrossLinkDelay))
	if r.Fabric != record.Hosts { // the lab has one clock
		fmt.Fprintln(w, ".")
		return
	}
	fmt.Fprintf(w, ", clock_skew %s.\n\nCLOCK OF\tOFF BY AT LEAST\tAT MOST\tCLOCK_SKEW\n", units.Duration(s.ClockSkew))
	for _, c := range r.Clocks[:min(len(r.Clocks), findingsShown)] {
		skew := units.Millis(r.ClockSkew)
		if c.AtLeast > r.ClockSkew {
			skew += "  exceeded"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", c.Node, units.Millis(c.AtLeast), units.Millis(c.AtMost), skew)
	}
	more(w, len(r.Clocks))
}
