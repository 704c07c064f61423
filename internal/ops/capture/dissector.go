package capture

import (
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/plan"
)

// Dissector is a plug-in for Wireshark and tshark, in Lua.
//
//go:embed xtplan.lua
var Dissector string

// DissectorFor returns a dissector that also names the channels of a plan, which may be nil.
func DissectorFor(p *plan.Plan) string {
	var rows strings.Builder
	channels := NewDecoder(p).channels
	for _, vl := range slices.Sorted(maps.Keys(channels)) {
		fmt.Fprintf(&rows, "channels[%d] = { %s, %d }\n", vl, luaString(channels[vl].Name()), channels[vl].Bank)
	}
	const table = "local channels = {}\n"
	return strings.Replace(Dissector, table, table+rows.String(), 1)
}

func luaString(text string) string {
	quoted := []byte{'"'}
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || b == '"' || b == '\\' {
			quoted = fmt.Appendf(quoted, `\%03d`, b)
		} else {
			quoted = append(quoted, b)
		}
	}
	return string(append(quoted, '"'))
}
