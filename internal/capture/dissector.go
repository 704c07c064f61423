package capture

import _ "embed"

// Dissector is a plug-in for Wireshark and tshark, in Lua.
//
//go:embed xtplan.lua
var Dissector string
