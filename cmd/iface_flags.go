package cmd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/topology"
)

const ifaceUsage = "the interface on a plane, as `PLANE=INTERFACE`; repeat for each plane"

// parseIfaceFlags parses a node's --iface flags, and returns the interface names indexed by plane.
func parseIfaceFlags(flags []string, planes int) ([]string, error) {
	names := make([]string, planes)
	for i := range names {
		names[i] = topology.PlaneName(i)
	}
	interfaces := make([]string, planes)
	for _, text := range flags {
		plane, name, _ := strings.Cut(text, "=")
		switch i := slices.Index(names, strings.ToUpper(plane)); {
		case i < 0 || name == "":
			return nil, fmt.Errorf("--iface %s: write PLANE=INTERFACE, such as A=eth0; the planes are %s",
				text, strings.Join(names, ", "))
		case interfaces[i] != "":
			return nil, fmt.Errorf("--iface %s: plane %s already has %s", text, names[i], interfaces[i])
		case slices.Contains(interfaces, name):
			return nil, fmt.Errorf("--iface %s: %s already serves another plane", text, name)
		default:
			interfaces[i] = name
		}
	}
	if i := slices.Index(interfaces, ""); i >= 0 {
		return nil, fmt.Errorf("plane %s has no port; add --iface %[1]s=INTERFACE", names[i])
	}
	return interfaces, nil
}
