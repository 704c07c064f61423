package deploy

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/xtplan/xtplan/internal/suggest"
	"github.com/xtplan/xtplan/internal/textfile"
)

// MaxFileBytes bounds the hosts file.
const MaxFileBytes = 1 << 20

// maxOpenings bounds nesting, in whose square the parser takes time. A hosts file needs five levels.
const maxOpenings = 32

// entry is a key and its value. One that the file leaves out has no node, and
// its methods give the default.
type entry struct {
	key      word
	node     ast.Node
	mistakes *textfile.Mistakes
}

func parseYAML(data []byte, mistakes *textfile.Mistakes) (root entry) {
	root = entry{key: word{"the file", textfile.Start}, mistakes: mistakes}
	defer func() {
		if recover() != nil { // the library panics on some malformed text
			root.refuse("this is not valid YAML")
		}
	}()
	tokens := lexer.Tokenize(string(textfile.Normalize(data)))
	if tk := tooDeep(tokens); tk != nil {
		mistakes.Add(place(tk), "this is nested too deeply for a hosts file")
		return root
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	switch syntax, placed := errors.AsType[yaml.Error](err); {
	case placed:
		mistakes.Add(place(syntax.GetToken()), "this is not valid YAML (%.200s); check the brackets, quotes and indents", syntax.GetMessage())
	case err != nil:
		root.refuse("this is not valid YAML: %.200v", err)
	default:
		docs := slices.DeleteFunc(file.Docs, func(d *ast.DocumentNode) bool { return d.Body == nil })
		if len(docs) != 1 {
			root.refuse("a hosts file is one YAML document, not %d; remove the file, and xtplan deploy writes a starter", len(docs))
			return root
		}
		root.node = docs[0].Body
	}
	return root
}

func tooDeep(tokens token.Tokens) *token.Token {
	open, line, onLine := 0, 0, 0
	for _, tk := range tokens {
		if at := place(tk); at.Line != line {
			line, onLine = at.Line, 0
		}
		switch tk.Type {
		case token.SequenceStartType, token.MappingStartType:
			open++
		case token.SequenceEndType, token.MappingEndType:
			open = max(0, open-1)
		case token.SequenceEntryType, token.MappingKeyType:
			onLine++
		}
		if open+onLine > maxOpenings {
			return tk
		}
	}
	return nil
}

func place(tk *token.Token) textfile.Place {
	if tk != nil && tk.Position != nil {
		return textfile.Place{Line: tk.Position.Line, Column: tk.Position.Column}
	}
	return textfile.Start
}

func (e entry) refuse(format string, args ...any) { e.mistakes.Add(e.key.at, format, args...) }

// scalar gives a single value as it was typed, so that a node may be called "no" or "007".
func scalar(node ast.Node) (word, bool) {
	switch node.(type) {
	case *ast.StringNode, *ast.IntegerNode, *ast.FloatNode, *ast.BoolNode, *ast.InfinityNode, *ast.NanNode, *ast.NullNode:
		tk := node.GetToken()
		return word{tk.Value, place(tk)}, tk.Type != token.ImplicitNullType
	}
	return word{}, false
}

// entries lists the keys under e, less any repeats.
func (e entry) entries() (all []entry) {
	m, ok := e.node.(*ast.MappingNode)
	if !ok {
		if e.node != nil {
			e.refuse("%s takes keys with values, written out with no anchor or alias", e.key.text)
		}
		return nil
	}
	lines := map[string]int{}
	for _, pair := range m.Values {
		switch key, ok := scalar(pair.Key); {
		case !ok:
			e.mistakes.Add(place(pair.Key.GetToken()), "a key must be a name")
		case lines[key.text] != 0:
			e.mistakes.Add(key.at, "%q is already on line %d; remove one", key.text, lines[key.text])
		default:
			lines[key.text] = key.at.Line
			all = append(all, entry{key, pair.Value, e.mistakes})
		}
	}
	return all
}

// fields refuses all other keys than those known.
func (e entry) fields(known ...string) map[string]entry {
	found := map[string]entry{}
	for _, key := range known {
		found[key] = entry{key: word{key, e.key.at}, mistakes: e.mistakes}
	}
	for _, field := range e.entries() {
		if _, ok := found[field.key.text]; !ok {
			field.refuse("unknown key %q%s", field.key.text, suggest.Hint(field.key.text, known))
		}
		found[field.key.text] = field
	}
	return found
}

var anyText = regexp.MustCompile(`^\PC+$`)

func (e entry) word(form *regexp.Regexp, example string) word {
	if e.node == nil {
		return word{}
	}
	w, ok := scalar(e.node)
	switch {
	case !ok:
		e.refuse("%s takes %s", e.key.text, example)
	case !form.MatchString(w.text):
		e.mistakes.Add(w.at, "%s takes %s, not %.60q", e.key.text, example, w.text)
	default:
		return w
	}
	return word{}
}

func (e entry) choice(choices ...string) string {
	return e.word(regexp.MustCompile("^("+strings.Join(choices, "|")+")$"), strings.Join(choices, " or ")).text
}

func (e entry) number(otherwise, least, most int64) int64 {
	example := "a whole number from " + strconv.FormatInt(least, 10) + " to " + strconv.FormatInt(most, 10)
	w := e.word(anyText, example)
	if w.text == "" {
		return otherwise
	}
	n, err := strconv.ParseInt(w.text, 10, 64)
	if err != nil || n < least || n > most {
		e.mistakes.Add(w.at, "%s takes %s, not %.60q", e.key.text, example, w.text)
		return otherwise
	}
	return n
}

func (e entry) words(example string) (all []word) {
	list, ok := e.node.(*ast.SequenceNode)
	if !ok {
		if e.node != nil {
			e.refuse("%s takes a list, such as %s", e.key.text, example)
		}
		return nil
	}
	for _, e.node = range list.Values {
		if w := e.word(anyText, "a list such as "+example); w.text != "" {
			all = append(all, w)
		}
	}
	return all
}
