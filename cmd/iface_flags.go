package cmd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/planner/topology"
)

const ifaceUsage = "the interface on a plane, as `PLANE=INTERFACE`; repeat for each of the node's planes"

// parseIfaceFlags parses a node's --iface flags, and returns the interface names indexed by plane.
// The name is empty for a plane to which the node has no cable.
func parseIfaceFlags(flags []string, topo *topology.Topology, node string) ([]string, error) {
	cables := layout.Of(topo)
	names, own := cables.AllPlanes().Names(), cables.PlanesOf(node)
	interfaces := make([]string, len(names))
	for _, text := range flags {
		plane, name, _ := strings.Cut(text, "=")
		switch i := slices.Index(names, strings.ToUpper(plane)); {
		case i < 0 || name == "":
			return nil, fmt.Errorf("--iface %s: write PLANE=INTERFACE, such as %s=eth0; the planes are %s",
				text, own.Names()[0], strings.Join(own.Names(), ", "))
		case !own.Has(i):
			return nil, fmt.Errorf("--iface %s: %s has no cable to plane %s; leave this flag out", text, node, names[i])
		case interfaces[i] != "":
			return nil, fmt.Errorf("--iface %s: plane %s already has %s", text, names[i], interfaces[i])
		case slices.Contains(interfaces, name):
			return nil, fmt.Errorf("--iface %s: %s already serves another plane", text, name)
		default:
			interfaces[i] = name
		}
	}
	for i, name := range interfaces {
		if name == "" && own.Has(i) {
			return nil, fmt.Errorf("plane %s has no port; add --iface %[1]s=INTERFACE", names[i])
		}
	}
	return interfaces, nil
}
