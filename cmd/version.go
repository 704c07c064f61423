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

// release is the version of a packaged build. The Makefile sets it with the linker's -X flag.
var release string

// version returns the version of xtplan's module, even in a program that only imports it.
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
		Short:   "Print the version, and the newest file formats that it can read",
		Example: "  xtplan version",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			system := runtime.GOOS + "/" + runtime.GOARCH
			if asJSON {
				formats := map[string]int{"topology": topology.Version, "plan": plan.Format, "record": record.Format}
				return emitJSON(c, map[string]any{
					"version": version(), "go": runtime.Version(), "system": system, "formats": formats,
				})
			}
			fmt.Fprintf(c.OutOrStdout(), "xtplan %s, built with %s for %s\nFormats: topology %d, plan %d, record %d\n",
				version(), runtime.Version(), system, topology.Version, plan.Format, record.Format)
			return nil
		},
	}
	c.Flags().BoolVar(&asJSON, "json", false, "print the versions as JSON")
	return c
}
