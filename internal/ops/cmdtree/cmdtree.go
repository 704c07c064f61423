// Package cmdtree passes xtplan's command tree from package cmd to the man page
// generator in packaging. The tree thus stays out of cmd's public API, and the generator
// stays out of the xtplan binary.
package cmdtree

import "github.com/spf13/cobra"

// NewRoot builds a fresh root command. Package cmd sets it during its initialization.
var NewRoot func() *cobra.Command
