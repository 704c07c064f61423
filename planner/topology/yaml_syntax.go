package topology

import (
	"bytes"
	"errors"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/xtplan/xtplan/internal/textfile"
)

// parseYAML gives the body of the file's one document, or nil and a mistake.
func parseYAML(data []byte, mistakes *textfile.Mistakes) (body ast.Node) {
	defer func() {
		if recover() != nil { // the library panics on some malformed text
			mistakes.Add(textfile.Start, "this is not readable as YAML; check its brackets, quotes and indents")
			body = nil
		}
	}()
	if !affordable(data, mistakes) {
		return nil
	}
	tokens := lexer.Tokenize(string(data))
	if !shallow(tokens, mistakes) {
		return nil
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		explainSyntax(data, err, mistakes)
		return nil
	}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if body != nil {
			mistakes.Add(placeOf(doc.Body), "a second document starts here; give each topology a file of its own")
			return nil
		}
		body = doc.Body
	}
	if body == nil {
		mistakes.Add(textfile.Start, "the file is empty; 'xtplan new capsule' prints a topology to start from")
	}
	return body
}

// affordable bounds the tokens before the lexer makes them all at once.
func affordable(data []byte, mistakes *textfile.Mistakes) bool {
	if len(data) > maxYAMLBytes {
		mistakes.Add(textfile.Start, "the file is larger than the limit of %d MiB for YAML; JSON may have %d MiB",
			maxYAMLBytes>>20, maxJSONBytes>>20)
		return false
	}
	if i := bytes.IndexByte(data, 0); i >= 0 {
		mistakes.Add(textfile.Start.After(data[:i]), "this is not a text file; a topology is YAML or JSON")
		return false
	}
	marks := 0
	for _, mark := range []string{"[", "]", "{", "}", ",", ":", "- ", "-\n", "? "} {
		marks += bytes.Count(data, []byte(mark))
	}
	return withinLimits(textfile.Start, 0, marks, mistakes)
}

// shallow bounds nesting and the keys of one block, since the parser takes time
// in the square of each.
func shallow(tokens token.Tokens, mistakes *textfile.Mistakes) bool {
	type block struct{ column, keys int }
	var blocks []block
	brackets := 0
	for _, tk := range tokens {
		switch tk.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets = max(0, brackets-1)
		case token.SequenceEntryType, token.MappingKeyType, token.MappingValueType:
			if tk.Type == token.MappingValueType && brackets > 0 {
				continue
			}
			if tk.Type == token.MappingValueType && tk.Prev != nil {
				tk = tk.Prev
			}
			for len(blocks) > 0 && blocks[len(blocks)-1].column > tk.Position.Column {
				blocks = blocks[:len(blocks)-1]
			}
			if len(blocks) == 0 || blocks[len(blocks)-1].column < tk.Position.Column {
				blocks = append(blocks, block{column: tk.Position.Column})
			}
			if last := &blocks[len(blocks)-1]; tk.Type != token.SequenceEntryType {
				if last.keys++; last.keys > maxNodes {
					mistakes.Add(placeOfToken(tk), "this block passes the limit of %d keys", maxNodes)
					return false
				}
			}
		}
		if !withinLimits(placeOfToken(tk), len(blocks)+brackets, 0, mistakes) {
			return false
		}
	}
	return true
}

func explainSyntax(data []byte, err error, mistakes *textfile.Mistakes) {
	at, cause := textfile.Start, err.Error()
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		at, cause = placeOfToken(syntax.GetToken()), syntax.GetMessage()
	}
	tabs := false
	for i, line := range strings.Split(string(data), "\n") {
		content := strings.TrimLeft(line, " \t")
		if tab := strings.IndexByte(line[:len(line)-len(content)], '\t'); tab >= 0 && content != "" && content[0] != '#' {
			mistakes.Add(textfile.Place{Line: i + 1, Column: tab + 1}, "this line is indented with a tab; YAML takes only spaces")
			tabs = true
		}
	}
	if !tabs {
		mistakes.Add(at, "this is not valid YAML (%.200s); check the brackets, quotes and indents here and just above",
			strings.Join(strings.Fields(cause), " "))
	}
}

func placeOf(n ast.Node) textfile.Place {
	if m, ok := n.(*ast.MappingNode); ok && !m.IsFlowStyle && len(m.Values) > 0 {
		n = m.Values[0].Key // a block's own token is its first colon
	}
	return placeOfToken(n.GetToken())
}

func placeOfToken(tk *token.Token) textfile.Place {
	if tk == nil || tk.Position == nil {
		return textfile.Start
	}
	return textfile.Place{Line: tk.Position.Line, Column: tk.Position.Column}
}
