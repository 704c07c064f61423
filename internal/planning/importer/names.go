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

	// These characters are not allowed in a device's name and in the topology's name.
	reservedInDevices  = "@+:"
	reservedInTopology = `/\`
)

// sanitizeName returns the closest name that a topology allows.
func sanitizeName(name, reserved string) string {
	name = strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case strings.ContainsRune(reserved, r):
			return '_'
		}
		return r
	}, name))
	return cmp.Or(strings.TrimSpace(truncate(name, maxNameBytes)), "unnamed")
}

// rename makes the names valid and unique, in place. Of several equal valid names, the first is kept.
func (n *network) rename(what, reserved string, names []*string) {
	owner := map[string]*string{}
	for _, name := range names {
		if owner[*name] == nil && sanitizeName(*name, reserved) == *name {
			owner[*name] = name
		}
	}
	last := map[string]int{}
	for _, name := range names {
		if owner[*name] == name {
			continue
		}
		fresh := sanitizeName(*name, reserved)
		for base := truncate(fresh, maxNameBytes-suffixBytes); owner[fresh] != nil; {
			last[base]++
			fresh = base + "-" + strconv.Itoa(last[base]+1)
		}
		n.note(what+" renamed, as the name was taken or not allowed", printable(*name)+" as "+printable(fresh))
		*name, owner[fresh] = fresh, name
	}
}
