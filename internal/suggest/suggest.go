// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// listed is how many names still make a readable list.
const listed = 10

// Hint ends an error about an unknown name: with the nearest known name, or a
// short list of them all, or nothing.
func Hint[S ~string](name string, known []S) string {
	best, least := "", max(2, len(name)/3)+1
	all := make([]string, len(known))
	for i, k := range known {
		all[i] = string(k)
		if len(name) > 2*len(k)+2 {
			continue
		}
		if d := levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(all[i])); d < least && d < len(k) {
			best, least = all[i], d
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf("; did you mean %q?", best)
	case len(all) > 0 && len(all) <= listed:
		return "; choose from " + strings.Join(all, ", ")
	}
	return ""
}
