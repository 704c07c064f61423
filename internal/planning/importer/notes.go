package importer

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Note is one kind of thing that was left out or changed.
type Note struct {
	What  string
	Count int

	items []string
	times map[string]int
}

// Text gives the note on one line, with at most so many of the things that it is about.
func (n *Note) Text(most int) string {
	var items []string
	for _, item := range n.items[:min(most, len(n.items))] {
		if times := n.times[item]; times > 1 {
			item += fmt.Sprintf(" (%d times)", times)
		}
		items = append(items, item)
	}
	if more := len(n.items) - most; more > 0 {
		items = append(items, fmt.Sprintf("and %d more", more))
	}
	return fmt.Sprintf("%s [%d]: %s", n.What, n.Count, strings.Join(items, ", "))
}

// notes keeps its kinds, and the items of each, in the order of first sight.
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
		n = &Note{What: what, times: map[string]int{}}
		ns.byKind[what], ns.list = n, append(ns.list, n)
	}
	if n.times[item] == 0 {
		n.items = append(n.items, item)
	}
	n.times[item]++
	n.Count++
}

// shown makes a file's text safe for a terminal and for a comment, and keeps it
// apart from its neighbours in a list.
func shown(text string) string {
	odd := func(r rune) bool { return !unicode.IsPrint(r) || r == ',' || r == '"' }
	if text = shortened(text, 2*maxNameBytes); text == "" || strings.ContainsFunc(text, odd) {
		return strconv.Quote(text)
	}
	return text
}

func shortened(text string, bytes int) string {
	return strings.ToValidUTF8(text[:min(len(text), bytes)], "")
}
