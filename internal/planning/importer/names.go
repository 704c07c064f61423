package importer

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"
)

const (
	maxNameBytes = 128
	suffixBytes  = 8 // room for a dash and a number

	reservedInDevices  = "@+:"
	reservedInTopology = `/\`
)

// legal gives the nearest name that a topology allows.
func legal(name, reserved string) string {
	name = strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case strings.ContainsRune(reserved, r):
			return '_'
		}
		return r
	}, name))
	return cmp.Or(strings.TrimSpace(shortened(name, maxNameBytes)), "unnamed")
}

// rename makes the names legal and distinct. A good name stays with its first owner.
func (n *network) rename(what, reserved string, names []*string) {
	owner := map[string]*string{}
	for _, name := range names {
		if owner[*name] == nil && legal(*name, reserved) == *name {
			owner[*name] = name
		}
	}
	last := map[string]int{}
	for _, name := range names {
		if owner[*name] == name {
			continue
		}
		fresh := legal(*name, reserved)
		for base := shortened(fresh, maxNameBytes-suffixBytes); owner[fresh] != nil; {
			last[base]++
			fresh = base + "-" + strconv.Itoa(last[base]+1)
		}
		n.note(what+" renamed, as the name was taken or not allowed", shown(*name)+" as "+shown(fresh))
		*name, owner[fresh] = fresh, name
	}
}
