package textfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// MaxMistakes is how many mistakes are worth listing at once.
const MaxMistakes = 50

// Mistakes collects what is wrong with one file, so that it is all told at once.
type Mistakes struct {
	File string
	list []mistake
}

type mistake struct {
	Place
	text string
}

// Add notes a mistake, unless it is already known or the list is full.
func (m *Mistakes) Add(at Place, format string, args ...any) {
	if m.Full() {
		return
	}
	if found := (mistake{at, fmt.Sprintf(format, args...)}); !slices.Contains(m.list, found) {
		m.list = append(m.list, found)
	}
}

// Full reports that looking for more is of no use.
func (m *Mistakes) Full() bool { return len(m.list) >= MaxMistakes }

// Err has one line for each mistake, in the order of the file. It is nil if there are none.
func (m *Mistakes) Err() error {
	if len(m.list) == 0 {
		return nil
	}
	slices.SortStableFunc(m.list, func(a, b mistake) int {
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
