package cmd

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/input/units"
)

// printAligned prints a table. alignment has one letter for each column: l for left and r
// for right. text/tabwriter cannot do this, because it aligns all columns the same way.
func printAligned(w io.Writer, alignment string, rows [][]string) {
	widths := make([]int, len(alignment))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if alignment[i] == 'r' {
				line += fmt.Sprintf("%*s  ", widths[i], cell)
			} else {
				line += fmt.Sprintf("%-*s  ", widths[i], cell)
			}
		}
		fmt.Fprintln(w, strings.TrimRight(line, " "))
	}
}

// countOf formats n with the singular or the plural noun.
func countOf(n int, singular, plural string) string {
	if n == 1 {
		return "1 " + singular
	}
	return fmt.Sprint(n, " ", plural)
}

// orBlank returns *value for a table cell, or "" if value is nil.
func orBlank[T any](value *T) any {
	if value == nil {
		return ""
	}
	return *value
}

// boundText formats an upper bound, rounded up.
func boundText(d time.Duration) string {
	if d == netcalc.Unbounded {
		return "no bound"
	}
	return units.Millis(units.RoundUp(d))
}

// atLeastText formats a lower bound or a margin, rounded down.
func atLeastText(d time.Duration) string { return units.Millis(units.RoundDown(d)) }
