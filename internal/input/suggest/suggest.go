// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// maxListed is the largest number of known names that a hint lists in full.
const maxListed = 10

// Hint returns a suffix for an error about an unknown name. It suggests the nearest
// known name, or else lists all known names if there are few. Otherwise it is empty.
func Hint[S ~string](name string, known []S) string {
	switch best, ok := Nearest(name, known); {
	case ok && best != name && best == norm.NFC.String(name):
		return fmt.Sprintf("; it only looks like %q, because its accents are separate characters; retype it", best)
	case ok:
		return fmt.Sprintf("; did you mean %q?", best)
	case len(known) == 0 || len(known) > maxListed:
		return ""
	}
	all := make([]string, len(known))
	for i, k := range known {
		all[i] = string(k)
	}
	return "; choose from " + strings.Join(all, ", ")
}

// Nearest returns the known name with the smallest edit distance from name, ignoring
// case. It reports false if no name is close enough for the difference to be a typo.
func Nearest[S ~string](name string, known []S) (best string, ok bool) {
	name = strings.ToLower(norm.NFC.String(name))
	bestDistance := max(2, len(name)/3) + 1
	for _, k := range known {
		if len(name) > 2*len(k)+2 {
			continue
		}
		if d := levenshtein.ComputeDistance(name, strings.ToLower(string(k))); d < bestDistance && d < len(k) {
			best, bestDistance = string(k), d
		}
	}
	return best, best != ""
}
