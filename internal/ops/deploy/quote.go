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

// yamlString quotes text if YAML needs that. YAML accepts every escape that Go writes.
func yamlString(text string) string {
	if bareKey.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

// doubleQuoted quotes text so that the shell and systemd's EnvironmentFile (systemd.exec(5)) read it alike.
func doubleQuoted(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "`", "\\`", `$`, `\$`).Replace(text) + `"`
}

// unitWords joins words into a variable's value, which systemd splits again where a command line has $NAME.
func unitWords(words []string) string {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	return joinQuoted(words, func(w string) string { return `"` + escape.Replace(w) + `"` })
}

func shellWords(words []string) string { return joinQuoted(words, doubleQuoted) }

func joinQuoted(words []string, quote func(string) string) string {
	quoted := make([]string, len(words))
	for i, w := range words {
		quoted[i] = w
		if !bareWord.MatchString(w) {
			quoted[i] = quote(w)
		}
	}
	return strings.Join(quoted, " ")
}
