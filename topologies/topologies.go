// Package topologies holds the example vehicles that are built into xtplan.
package topologies

import (
	"embed"
	"strings"
)

//go:embed *.yaml
var files embed.FS

// Names lists the shipped topologies in alphabetical order.
func Names() []string {
	entries, _ := files.ReadDir(".") // the root of an embedded tree is always readable
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	return names
}

// Source returns the YAML of a shipped topology, with its comments.
func Source(name string) ([]byte, bool) {
	data, err := files.ReadFile(name + ".yaml")
	return data, err == nil
}

//go:embed topology.schema.json
var schema string

// Schema returns the JSON Schema (draft 7) of a topology file, for editors.
func Schema() []byte { return []byte(schema) }
