package yamldoc

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

// noBreakSpace matches a no-break space where YAML needs a plain one: in the indent,
// or after a dash, colon or comma. Text copied from a web page often has them.
var noBreakSpace = regexp.MustCompile(`^(?:[ -]*|[^#"']*[:,] *)(\x{a0})`)

// checkSpaces records an error for each misplaced no-break space, and reports whether there was none.
func (s fileParser) checkSpaces(data []byte) bool {
	plain, number := true, 0
	for line := range bytes.Lines(data) {
		if number++; !bytes.ContainsRune(line, '\u00a0') || s.mistakes.Full() {
			continue
		}
		if m := noBreakSpace.FindSubmatchIndex(line); m != nil {
			s.mistakes.Add(textfile.Place{Line: number, Column: 1}.After(line[:m[2]]),
				"this is a no-break space, which YAML treats as a letter; retype it as a plain space")
			plain = false
		}
	}
	return plain
}

var jsonStart = regexp.MustCompile(`^\s*\{\s*"`)

// explainSyntax turns the YAML parser's error into messages with a position and a remedy.
func (s fileParser) explainSyntax(data []byte, err error) {
	if jsonStart.Match(data) { // JSON is checked first, because it may be indented with tabs
		if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(data, new(json.RawMessage))); ok {
			s.mistakes.Add(textfile.Start.After(data[:max(0, syntax.Offset-1)]),
				"this is not valid JSON (%v); look for a missing or extra comma or bracket here and just above", syntax)
			return
		}
	}
	if s.explainLines(string(data)) {
		return
	}
	at, cause := textfile.Start, err.Error()
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		at = placeOfToken(syntax.GetToken())
		cause = syntax.GetMessage()
	}
	s.mistakes.Add(at, "this is not valid YAML (%.200s); check the brackets, quotes and indents here and just above",
		strings.Join(strings.Fields(cause), " "))
}

// explainLines reports common errors for which the parser's own message is unhelpful:
// tab indents, Markdown fences and merge conflict markers.
func (s fileParser) explainLines(text string) (found bool) {
	for i, line := range strings.Split(text, "\n") {
		at := textfile.Place{Line: i + 1, Column: 1}
		content := strings.TrimLeft(line, " \t")
		switch tab := strings.IndexByte(line[:len(line)-len(content)], '\t'); {
		case tab >= 0 && content != "" && content[0] != '#':
			at.Column += tab
			s.mistakes.Add(at, "this line is indented with a tab; YAML allows only spaces")
		case strings.HasPrefix(line, "```"):
			s.mistakes.Add(at, "this line is a Markdown fence; remove it")
		case strings.HasPrefix(line, "<<<<<<< "):
			s.mistakes.Add(at, "a merge conflict starts here; keep one side, and remove the markers")
		default:
			continue
		}
		found = true
	}
	return found
}
