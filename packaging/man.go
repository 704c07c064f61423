package main

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

// manDate is fixed, so that one commit always gives the same pages.
var manDate = time.Date(2026, time.December, 1, 0, 0, 0, 0, time.UTC)

var (
	markdownSyntax = regexp.MustCompile("[\\\\`*_{}\\[\\]()#+.!:|&<>~-]")
	indentedLines  = regexp.MustCompile(`(?m)(?:^[ \t]+\S.*\n)+`)
)

// manPages returns a page for c and for each visible command below it. It rewrites the
// help texts of those commands as Markdown, which is what cobra/doc expects.
func manPages(c *cobra.Command) ([]file, error) {
	// Cobra otherwise adds the completion command and the two flags only when a command runs.
	if !c.HasParent() {
		c.InitDefaultCompletionCmd()
	}
	c.InitDefaultHelpFlag()
	c.InitDefaultVersionFlag()
	subcommands := slices.DeleteFunc(slices.Clone(c.Commands()), func(sub *cobra.Command) bool {
		return !sub.IsAvailableCommand()
	})
	convertHelp(c, subcommands)

	var page bytes.Buffer
	c.DisableAutoGenTag = true
	header := &doc.GenManHeader{Date: &manDate, Source: "xtplan"}
	if err := doc.GenMan(c, header, &page); err != nil {
		return nil, fmt.Errorf("make the man page of %s: %w", c.CommandPath(), err)
	}
	fmt.Fprintf(&page, ".PP\nThe manual in /%s\n", docDir) // The last section is SEE ALSO.
	files := []file{{"usr/share/man/man1/" + pageName(c) + ".1.gz", 0o644, compress(page.Bytes())}}
	for _, sub := range subcommands {
		pages, err := manPages(sub)
		if err != nil {
			return nil, err
		}
		files = append(files, pages...)
	}
	return files, nil
}

func pageName(c *cobra.Command) string { return strings.ReplaceAll(c.CommandPath(), " ", "-") }

// convertHelp rewrites the plain help texts of c as Markdown, and adds a list of its subcommands.
func convertHelp(c *cobra.Command, subcommands []*cobra.Command) {
	if name, arguments, ok := strings.Cut(c.Use, " "); ok {
		c.Use = name + " " + escapeMarkdown(arguments)
	}
	if c.Long == "" {
		c.Long = c.Short
	}
	c.Short = escapeMarkdown(c.Short)
	c.Long = toMarkdown(c.Long)
	if len(subcommands) > 0 {
		c.Long += "\n# COMMANDS\n"
	}
	for _, sub := range subcommands {
		c.Long += fmt.Sprintf("**%s**(1)\n: %s\n\n", pageName(sub), escapeMarkdown(sub.Short))
	}
	c.LocalFlags().VisitAll(convertFlag)
}

// convertFlag makes a flag read as it does in --help: --seed=SEED, with the default after
// the description. By itself, cobra/doc would print the default in place of SEED.
func convertFlag(f *pflag.Flag) {
	placeholder, usage := pflag.UnquoteUsage(f)
	if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
		usage += fmt.Sprintf(" (default %s)", f.DefValue)
	}
	f.Usage = escapeMarkdown(usage)
	if placeholder != "" {
		f.DefValue = escapeMarkdown(placeholder)
		f.Value = unquoted{f.Value}
	}
}

// unquoted hides a flag's type, because cobra/doc quotes the value of a string flag.
type unquoted struct{ pflag.Value }

func (unquoted) Type() string { return "" }

// toMarkdown escapes running text, and makes each run of indented lines a code block, so
// that lists keep their line breaks and columns.
func toMarkdown(text string) string {
	text += "\n"
	var out strings.Builder
	done := 0
	for _, block := range indentedLines.FindAllStringIndex(text, -1) {
		out.WriteString(escapeMarkdown(text[done:block[0]]))
		out.WriteString("\n```\n" + text[block[0]:block[1]] + "```\n\n")
		done = block[1]
	}
	return out.String() + escapeMarkdown(text[done:])
}

func escapeMarkdown(text string) string { return markdownSyntax.ReplaceAllString(text, `\$0`) }
