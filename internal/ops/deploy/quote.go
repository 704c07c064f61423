package deploy

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	bareWord = regexp.MustCompile(`^[A-Za-z0-9_@=:/.,+-]+$`)
	bareKey  = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_@.-]*$`)
)

// yamlString relies on YAML having every escape that Go writes.
func yamlString(text string) string {
	if bareKey.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

// doubleQuoted means the same to the shell and in an EnvironmentFile of systemd.exec(5).
func doubleQuoted(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "`", "\\`", `$`, `\$`).Replace(text) + `"`
}

// unitWords is a value that systemd splits back into these words, where a command line has $NAME.
func unitWords(words []string) string {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	return joinQuoted(words, func(w string) string { return `"` + escape.Replace(w) + `"` })
}

func shellWords(words []string) string { return joinQuoted(words, doubleQuoted) }

func joinQuoted(words []string, quote func(string) string) string {
	quoted := make([]string, len(words))
	for i, w := range words {
		if quoted[i] = w; !bareWord.MatchString(w) {
			quoted[i] = quote(w)
		}
	}
	return strings.Join(quoted, " ")
}
