package cmd

import (
	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/node"
)

// addVerbs adds all subcommands. The help lists them in this order, which follows a design's workflow.
func addVerbs(root *cobra.Command, apps node.Apps) {
	cobra.EnableCommandSorting = false
	group := func(title string, verbs ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + " Commands:"})
		for _, verb := range verbs {
			verb.GroupID = title
		}
		root.AddCommand(verbs...)
	}
	group("Design", newCommand(), importCommand(), drawCommand(), routeCommand(), verifyCommand())
	group("Analysis", withAppFlag(compareCommand(apps)), sweepCommand(), analyzeCommand(), reliabilityCommand(),
		adviseCommand())
	group("Run", simCommand(apps), labCommand(apps), reportCommand())
	group("Host", deployCommand(), keysCommand(), doctorCommand(), switchCommand(), withAppFlag(agentCommand(apps)),
		guardCommand(), requestCommand())
	group("Inspection", captureCommand(), decodeCommand(), dissectorCommand())
	root.AddCommand(schemaCommand(), versionCommand(), agentMetricsCommand())
}
