package cmd

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// visibleCommands lists all subcommands of c, at any depth, that the help shows.
func visibleCommands(c *cobra.Command) (all []*cobra.Command) {
	for _, sub := range c.Commands() {
		if !sub.Hidden {
			all = append(append(all, sub), visibleCommands(sub)...)
		}
	}
	return all
}

func TestVerbsAndFlagsMatchTheAPIListing(t *testing.T) {
	var lines []string
	for _, c := range visibleCommands(newRoot(node.Apps{})) {
		lines = append(lines, c.CommandPath())
		c.Flags().VisitAll(func(f *pflag.Flag) {
			short := strings.TrimSuffix("/-"+f.Shorthand, "/-")
			lines = append(lines,
				fmt.Sprintf("%s --%s%s %s = %q", c.CommandPath(), f.Name, short, f.Value.Type(), f.DefValue))
		})
	}
	testenv.CheckListing(t, "../api/commands.txt", lines)
}

func TestAFlagHasTheSameValueNameInEveryVerb(t *testing.T) {
	// The values of these flags depend on the command.
	varies := []string{"name", "output", "iface"}
	seen := map[string]string{}
	for _, c := range visibleCommands(newRoot(node.Apps{})) {
		c.Flags().VisitAll(func(f *pflag.Flag) {
			value, _ := pflag.UnquoteUsage(f)
			if !regexp.MustCompile(`^([^a-z]*|MiB)$`).MatchString(value) {
				t.Errorf("%s --%s calls its value %q; give it a name in capitals, between back quotes",
					c.CommandPath(), f.Name, value)
			}
			if other, ok := seen[f.Name]; ok && other != value && !slices.Contains(varies, f.Name) {
				t.Errorf("%s --%s takes %q, and elsewhere %q", c.CommandPath(), f.Name, value, other)
			}
			seen[f.Name] = value
		})
	}
}

func TestEveryVerbHasAnExampleWhoseFlagsExist(t *testing.T) {
	for _, c := range visibleCommands(newRoot(node.Apps{})) {
		if !strings.Contains(c.Example, c.CommandPath()) {
			t.Errorf("%s has no example of itself", c.CommandPath())
		}
		for line := range strings.Lines(strings.ReplaceAll(c.Example, "\\\n", "")) {
			_, command, isOurs := strings.Cut(line, "xtplan ")
			command = regexp.MustCompile(` [|#>&].*| -- .*|'[^']*'`).ReplaceAllString(command, " x")
			verb, args, err := newRoot(node.Apps{}).Find(strings.Fields(command))
			for _, arg := range args {
				name, isFlag := strings.CutPrefix(arg, "--")
				if isFlag && err == nil && verb.Flags().Lookup(strings.Split(name, "=")[0]) == nil {
					err = fmt.Errorf("there is no flag %s", arg)
				}
			}
			if isOurs && err != nil {
				t.Errorf("%s: %v", strings.TrimSpace(line), err)
			}
		}
	}
}
