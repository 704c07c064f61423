package textfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// MaxMistakes is the largest number of errors that is reported for one file.
const MaxMistakes = 50

// Mistakes collects the errors in one file, so that the user sees them all in one run.
type Mistakes struct {
	File string
	list []fileError
}

type fileError struct {
	Place
	text string
}

// Add records an error at a position, unless it is a duplicate or the list is full.
func (m *Mistakes) Add(at Place, format string, args ...any) {
	if m.Full() {
		return
	}
	if found := (fileError{at, fmt.Sprintf(format, args...)}); !slices.Contains(m.list, found) {
		m.list = append(m.list, found)
	}
}

// Full reports whether the limit has been reached, so that the caller can stop checking.
func (m *Mistakes) Full() bool { return len(m.list) >= MaxMistakes }

// Err returns an error with one "file:line:column: text" line for each recorded
// error, sorted by position. It returns nil if there are none.
func (m *Mistakes) Err() error {
	if len(m.list) == 0 {
		return nil
	}
	slices.SortStableFunc(m.list, func(a, b fileError) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	var lines []string
	for _, k := range m.list {
		lines = append(lines, fmt.Sprintf("%s:%d:%d: %s", m.File, k.Line, k.Column, k.text))
	}
	if m.Full() {
		lines = append(lines, fmt.Sprintf("%s: stopped after %d mistakes", m.File, MaxMistakes))
	}
	return errors.New(strings.Join(lines, "\n"))
}
