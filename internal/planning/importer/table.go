package importer

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

const (
	maxTitleLines = 50 // the number of lines that are searched for the header
	maxColumns    = 100
)

// A table is one of tsnkit's CSV files, possibly re-saved by a spreadsheet.
type table struct {
	location  // the header's position
	separator rune
	header    []string
	rows      []row
}

type row struct {
	*table
	cells  []string
	places []textfile.Place
}

func (t *table) has(column string) bool { return slices.Contains(t.header, column) }

func readTable(file string, text []byte, notes *notes) (*table, error) {
	t := &table{location: location{&textfile.Mistakes{File: file}, textfile.Start}}
	for line := range bytes.Lines(text) {
		if t.at.Line > maxTitleLines {
			break
		}
		if t.parseHeader(line) {
			t.readRows(text[len(line):])
			return t, t.mistakes.Err()
		}
		if title := strings.Trim(string(line), ",;\t\n \""); title != "" && !strings.HasPrefix(title, "sep=") {
			notes.note("lines above a header left out", printable(title))
		}
		text = text[len(line):]
		t.at.Line++
	}
	return nil, fmt.Errorf("%s: this is not XML, and has neither of the headers %s and %s; %s",
		file, strings.Join(linkColumns, ","), strings.Join(streamColumns, ","), supportedFormats)
}

func (t *table) reader(text []byte) *csv.Reader {
	r := csv.NewReader(bytes.NewReader(text))
	r.Comma = t.separator
	r.FieldsPerRecord = -1
	r.TrimLeadingSpace = t.separator != '\t'
	return r
}

// parseHeader tries each separator on line, and reports whether line is the header of a tsnkit file.
func (t *table) parseHeader(line []byte) bool {
	for _, t.separator = range ",;\t|" {
		t.header, _ = t.reader(line).Read() // a line that is not valid CSV is simply not the header
		for i, name := range t.header {
			t.header[i] = strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(name, "-", " ")), "_"))
		}
		if t.has("link") && len(t.header) > 1 || t.has("src") && t.has("dst") {
			return true
		}
	}
	return false
}

func (t *table) readRows(text []byte) {
	if len(t.header) > maxColumns ||
		bytes.Count(text, []byte{byte(t.separator)})+bytes.Count(text, []byte("\n")) > maxValues {
		t.errorf("the table is past the limit of %d columns or %d cells", maxColumns, maxValues)
		return
	}
	for r := t.reader(text); !t.mistakes.Full(); {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return
		}
		if parseErr, ok := errors.AsType[*csv.ParseError](err); ok {
			at := textfile.Place{Line: t.at.Line + parseErr.StartLine, Column: 1}
			t.mistakes.Add(at, "this row is not valid CSV: %v", parseErr.Err)
			return
		}
		one := row{table: t, cells: cells}
		for i := range cells {
			line, column := r.FieldPos(i)
			cells[i] = strings.TrimSpace(cells[i])
			one.places = append(one.places, textfile.Place{Line: t.at.Line + line, Column: column})
		}
		t.add(one)
	}
}

func (t *table) add(r row) {
	for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
		r.cells = r.cells[:len(r.cells)-1]
	}
	switch {
	case len(r.cells) == 0, slices.EqualFunc(r.cells, t.header, strings.EqualFold):
	case len(r.cells) > len(t.header):
		t.mistakes.Add(r.places[0], "this row has %d cells, and the header %d; put quotes around a cell that holds %q",
			len(r.cells), len(t.header), string(t.separator))
	default:
		t.rows = append(t.rows, r)
	}
}

// checkColumns records an error for a required column that is missing or a used one that is
// repeated. It adds notes for missing optional columns and for unused columns.
func (t *table) checkColumns(notes *notes, required, optional []string) {
	for _, name := range required {
		if !t.has(name) {
			t.errorf("the header has no column %q; add it", name)
		}
	}
	for _, name := range optional {
		if !t.has(name) {
			notes.note("columns that are missing, and taken as 0", name)
		}
	}
	for i, name := range t.header {
		filled := slices.ContainsFunc(t.rows, func(r row) bool { return i < len(r.cells) && r.cells[i] != "" })
		switch used := slices.Contains(required, name) || slices.Contains(optional, name); {
		case used && slices.Index(t.header, name) < i:
			t.errorf("the header has the column %q twice; remove one", name)
		case !used && filled:
			notes.note("columns left out", printable(name))
		}
	}
}

// cell returns a cell's position and text, or "" if the table has no such column.
// An empty cell in an existing column is an error.
func (r row) cell(column string) (location, string) {
	i := slices.Index(r.header, column)
	at := location{r.mistakes, r.places[max(0, min(i, len(r.places)-1))]}
	if i >= 0 && i < len(r.cells) && r.cells[i] != "" {
		return at, r.cells[i]
	}
	if i >= 0 {
		at.errorf("this row has no %s; fill it in", column)
	}
	return at, ""
}

var thousandsOrDecimals = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)

// number is like cell for a numeric column. It converts a decimal comma to a point, and
// rejects text such as 1,500, in which the separator is ambiguous.
func (r row) number(column string) (location, string) {
	at, text := r.cell(column)
	if thousandsOrDecimals.MatchString(text) && (r.separator != ',' || strings.Contains(text, ",")) {
		at.errorf("%s: %q may have decimals or thousands; save the file with no thousands separator", column, text)
		return at, ""
	}
	if strings.Count(text, ",") == 1 && !strings.Contains(text, ".") {
		text = strings.Replace(text, ",", ".", 1)
	}
	return at, text
}
