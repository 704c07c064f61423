package cmd

import (
	"cmp"
	"fmt"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// release is set by the linker, for a package with a version of its own.
var release string

// version is that of xtplan's module, also in a program that only imports it.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if release != "" || !ok {
		return cmp.Or(release, "unknown")
	}
	self := strings.TrimSuffix(reflect.TypeFor[Apps]().PkgPath(), "/cmd")
	for _, module := range append(info.Deps, &info.Main) {
		if module.Path == self && module.Version != "" {
			return module.Version
		}
	}
	return "(devel)"
}

func versionCommand() *cobra.Command {
	var asJSON bool
	c := &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and the newest formats of files that it reads",
		Example: "  xtplan version",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			system := runtime.GOOS + "/" + runtime.GOARCH
			if asJSON {
				return emitJSON(c, map[string]any{"version": version(), "go": runtime.Version(), "system": system,
					"formats": map[string]int{
						"topology": topology.Version, "plan": plan.Format, "record": record.Format,
					}})
			}
			fmt.Fprintf(c.OutOrStdout(), "xtplan %s, built with %s for %s\nFormats: topology %d, plan %d, record %d\n",
				version(), runtime.Version(), system, topology.Version, plan.Format, record.Format)
			return nil
		},
	}
	c.Flags().BoolVar(&asJSON, "json", false, "print it as JSON")
	return c
}
