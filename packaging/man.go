package main

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The pages are made from what --help prints, so the program needs no generator inside it.

var (
	heading = regexp.MustCompile(`(?m)^(Usage|Aliases|Examples|\w+ Commands|Flags|Global Flags):\n`)
	titles  = map[string]string{"Usage": "SYNOPSIS", "Available Commands": "COMMANDS", "Flags": "OPTIONS", "Global Flags": "GLOBAL OPTIONS"}
	// listed is a flag or a verb, and what it does.
	listed   = regexp.MustCompile(`(?m)^ +(\S.*?) {2,}(\S.*)$`)
	verbLine = regexp.MustCompile(`(?m)^  (\S+) +(\S.*)$`)
	trailer  = regexp.MustCompile(`(?m)^Use ".*" for more information about a command\.$`)
	escapes  = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n.", "\n\\&.")
)

// manPages gives the page of a verb, with the summary that its parent lists, and those of the verbs under it.
func manPages(ask func(...string) ([]byte, error), verb []string, summary ...string) ([]file, error) {
	out, err := ask(append(slices.Clone(verb), "--help")...)
	if err != nil {
		return nil, err
	}
	help := trailer.ReplaceAllString(string(out), "")
	bodies, headings := heading.Split(help, -1), heading.FindAllStringSubmatch(help, -1)
	name := strings.Join(append([]string{"xtplan"}, verb...), "-")
	description := strings.TrimSpace(bodies[0])
	page := fmt.Appendf(nil, ".TH %s 1 \"\" xtplan\n.nh\n.ad l\n.SH NAME\n%s \\- %s\n.SH DESCRIPTION\n%s\n",
		roff(strings.ToUpper(name)), roff(name), roff(append(summary, description)[0]), roff(description))
	var files []file
	for i, h := range headings {
		title, body := titles[h[1]], strings.TrimRight(bodies[i+1], "\n")
		title = cmp.Or(title, strings.ToUpper(h[1]))
		page = fmt.Appendf(page, ".SH %s\n", title)
		switch {
		case strings.HasSuffix(title, "COMMANDS"):
			for _, sub := range verbLine.FindAllStringSubmatch(body, -1) {
				if sub[1] == "help" {
					continue
				}
				page = fmt.Appendf(page, ".TP\n.BR %s (1)\n%s\n", roff(name+"-"+sub[1]), roff(sub[2]))
				more, err := manPages(ask, append(slices.Clone(verb), sub[1]), sub[2])
				if err != nil {
					return nil, err
				}
				files = append(files, more...)
			}
		case strings.HasSuffix(title, "OPTIONS"):
			for _, flag := range listed.FindAllStringSubmatch(body, -1) {
				page = fmt.Appendf(page, ".TP\n\\fB%s\\fR\n%s\n", roff(flag[1]), roff(flag[2]))
			}
		default:
			page = fmt.Appendf(page, ".nf\n%s\n.fi\n", roff(body))
		}
	}
	page = fmt.Appendf(page, ".SH SEE ALSO\nThe manual in /%s\n", docFolder)
	return append(files, file{"usr/share/man/man1/" + name + ".1.gz", 0o644, squeezed(page)}), nil
}

func roff(text string) string { return escapes.Replace("\n" + text)[1:] }
