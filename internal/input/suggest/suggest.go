// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// listed is how many names still make a readable list.
const listed = 10

// Hint ends an error about an unknown name: with the nearest known name, or a
// short list of them all, or nothing.
func Hint[S ~string](name string, known []S) string {
	switch best, ok := Nearest(name, known); {
	case ok && best != name && best == norm.NFC.String(name):
		return fmt.Sprintf("; it only looks like %q, as its accents are characters of their own; retype it", best)
	case ok:
		return fmt.Sprintf("; did you mean %q?", best)
	case len(known) == 0 || len(known) > listed:
		return ""
	}
	all := make([]string, len(known))
	for i, k := range known {
		all[i] = string(k)
	}
	return "; choose from " + strings.Join(all, ", ")
}

// Nearest finds a known name that is a few slips of the hand away.
func Nearest[S ~string](name string, known []S) (best string, ok bool) {
	name = strings.ToLower(norm.NFC.String(name))
	least := max(2, len(name)/3) + 1
	for _, k := range known {
		if len(name) > 2*len(k)+2 {
			continue
		}
		if d := levenshtein.ComputeDistance(name, strings.ToLower(string(k))); d < least && d < len(k) {
			best, least = string(k), d
		}
	}
	return best, best != ""
}
