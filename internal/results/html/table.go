package html

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/report"
)

const (
	maxRows         = 2000 // keeps a page quick to open and to sort
	minRowsToScroll = 25   // must match tr:nth-child(25) in page.css
)

// A table is shown on the page and offered as a CSV download. The first row of cells holds
// the CSV column names, from which the page's headings and units are derived.
type table struct {
	Title  string
	cells  [][]any
	hidden []string // the columns that only the CSV has
}

func newTable(title string, columns ...any) table {
	return table{Title: title, cells: [][]any{columns}}
}

func (t *table) add(row ...any) { t.cells = append(t.cells, row) }

type column struct {
	Name, Unit string
	Numeric    bool
	index      int
	key        string
}

type cell struct {
	Text    string
	Numeric bool
	Value   string // the sort key of a numeric cell
}

var (
	unitsBySuffix    = map[string]string{"ns": "ms", "kg": "kg", "usd": "USD", "percent": "%", "mbps": "Mbit/s"}
	decimalsByUnit   = map[string]int{"kg": 1, "%": 2, "Mbit/s": -1}
	headingOverrides = map[string]string{
		"vl": "VL", "bag": "BAG", "optimal": "Proved least",
		"agreement": "Declared agreement", "worst latency": "Worst declared latency",
	}
)

// Columns returns the columns to show, without those that are hidden or entirely blank.
func (t table) Columns() (columns []column) {
	for i, key := range t.cells[0] {
		words := strings.Split(key.(string), "_")
		c := column{Unit: unitsBySuffix[words[len(words)-1]], index: i, key: key.(string)}
		if c.Unit != "" {
			words = words[:len(words)-1]
		}
		name := strings.TrimPrefix(strings.Join(words, " "), "latency ")
		c.Name = cmp.Or(headingOverrides[name], strings.ToUpper(name[:1])+name[1:])
		c.Numeric = slices.ContainsFunc(t.cells[1:], func(row []any) bool { return c.cell(row).Value != "" })
		filled := slices.ContainsFunc(t.cells[1:], func(row []any) bool { return c.cell(row).Text != "" })
		if filled && !slices.Contains(t.hidden, key.(string)) {
			columns = append(columns, c)
		}
	}
	return columns
}

func (c column) cell(row []any) cell {
	text := fmt.Sprint(row[c.index])
	switch v := row[c.index].(type) {
	case time.Duration:
		return cell{strconv.FormatFloat(float64(c.round(v))/1e6, 'f', 3, 64), true, fmt.Sprint(int64(v))}
	case int, int64, uint16:
		return cell{text, true, text}
	case bool:
		text = map[bool]string{true: "yes", false: "no"}[v]
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && c.Unit != "" {
		return cell{strconv.FormatFloat(x, 'f', decimalsByUnit[c.Unit], 64), true, text}
	}
	return cell{Text: text, Numeric: c.Numeric}
}

// round rounds a time to the safe side: an upper bound up, and a lower bound or a margin down.
func (c column) round(d time.Duration) time.Duration {
	switch c.key {
	case "lower_bound_ns", "margin_ns", "offset_at_least_ns":
		return units.RoundDown(d)
	case "agreement_ns", "worst_latency_ns", "declared_latency_ns", "processor_ns", "offset_at_most_ns":
		return units.RoundUp(d)
	}
	if strings.Contains(c.key, "bound") {
		return units.RoundUp(d)
	}
	return d
}

func (t table) Rows() (rows [][]cell) {
	columns := t.Columns()
	for _, row := range t.cells[1:min(len(t.cells), 1+maxRows)] {
		line := make([]cell, len(columns))
		for i, c := range columns {
			line[i] = c.cell(row)
		}
		rows = append(rows, line)
	}
	return rows
}

// RowCountNote returns a note on the number of rows, or "" if the table is too short to scroll.
func (t table) RowCountNote() string {
	switch rows := len(t.cells) - 1; {
	case rows > maxRows:
		return fmt.Sprintf("the first %d rows; the CSV has all %d", maxRows, rows)
	case rows >= minRowsToScroll:
		return fmt.Sprint(rows, " rows")
	}
	return ""
}

func (t table) FileName() string { return slug(t.Title) + ".csv" }

// CSV returns the table as a data: URL, so that the download works without scripts.
func (t table) CSV() (template.URL, error) {
	var b bytes.Buffer
	err := report.WriteCSV(&b, t.cells)
	return template.URL("data:text/csv;charset=utf-8;base64," + base64.StdEncoding.EncodeToString(b.Bytes())), err
}

func orBlank(d time.Duration) any {
	if d == 0 {
		return ""
	}
	return d
}
