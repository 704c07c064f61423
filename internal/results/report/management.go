package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/checker"
)

// logRowsPerEnd is how many entries the text report shows from each end of a long log.
const logRowsPerEnd = 15

func writeManagement(w io.Writer, m *checker.Management) {
	if m == nil || len(m.Log)+len(m.Requests) == 0 {
		return
	}
	if len(m.Log) > 0 {
		fmt.Fprint(w, "\nLOG AT (ms)\tENTRY\tSAYS\n")
	}
	for i, e := range m.Log {
		if i < logRowsPerEnd || i >= len(m.Log)-logRowsPerEnd {
			fmt.Fprintf(w, "%11.1f\t%s\t%s\n", e.At.Seconds()*1e3, e.Kind, e.Text)
		} else if i == logRowsPerEnd {
			fmt.Fprintf(w, "\t\tand %d more, which --json has\n", len(m.Log)-2*logRowsPerEnd)
		}
	}
	fmt.Fprintf(w, "Guards installed %d tables.", m.Installs)
	if len(m.Behind) > 0 {
		fmt.Fprintf(w, " Still behind: %s.", strings.Join(m.Behind, ", "))
	}
	if len(m.Proved) > 0 {
		fmt.Fprintf(w, " Proved faulty: %s.", strings.Join(m.Proved, ", "))
	}
	fmt.Fprintln(w)
	unanswered := 0
	for _, q := range m.Requests {
		if (q.Outcome == "" || q.Outcome == "lapsed") && unanswered < logRowsPerEnd {
			unanswered++
			fmt.Fprintf(w, "%s asked to %s after %s, and had no answer.\n", q.By, q.Request, units.Millis(q.At))
		}
	}
}
