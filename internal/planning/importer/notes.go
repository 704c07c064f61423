package importer

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Note reports one kind of omission or change, and the items that it affects.
type Note struct {
	What  string // the description, such as "columns left out"
	Count int    // the number of occurrences, including repeats of an item

	items       []string
	countByItem map[string]int
}

// Text formats the note as one line that names at most maxItems of the affected items.
func (n *Note) Text(maxItems int) string {
	var items []string
	for _, item := range n.items[:min(maxItems, len(n.items))] {
		if times := n.countByItem[item]; times > 1 {
			item += fmt.Sprintf(" (%d times)", times)
		}
		items = append(items, item)
	}
	if more := len(n.items) - maxItems; more > 0 {
		items = append(items, fmt.Sprintf("and %d more", more))
	}
	return fmt.Sprintf("%s [%d]: %s", n.What, n.Count, strings.Join(items, ", "))
}

// notes collects Note values. The notes and their items stay in order of first occurrence.
type notes struct {
	list   []*Note
	byKind map[string]*Note
}

func (ns *notes) note(what, item string) {
	n := ns.byKind[what]
	if n == nil {
		if ns.byKind == nil {
			ns.byKind = map[string]*Note{}
		}
		n = &Note{What: what, countByItem: map[string]int{}}
		ns.byKind[what], ns.list = n, append(ns.list, n)
	}
	if n.countByItem[item] == 0 {
		n.items = append(n.items, item)
	}
	n.countByItem[item]++
	n.Count++
}

// printable truncates text from an input file, and quotes it if necessary, so that it is
// safe in a terminal, in a YAML comment and in a comma-separated list.
func printable(text string) string {
	needsQuotes := func(r rune) bool { return !unicode.IsPrint(r) || r == ',' || r == '"' }
	if text = truncate(text, 2*maxNameBytes); text == "" || strings.ContainsFunc(text, needsQuotes) {
		return strconv.Quote(text)
	}
	return text
}

func truncate(text string, maxBytes int) string {
	return strings.ToValidUTF8(text[:min(len(text), maxBytes)], "")
}
