package yamldoc

import (
	"bytes"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

// parseYAML gives the body of the file's one document, or nil and a mistake.
func (s source) parseYAML(data []byte) (body ast.Node) {
	defer func() {
		if recover() != nil { // the library panics on some malformed text
			s.mistakes.Add(textfile.Start, "this is not readable as YAML; check its brackets, quotes and indents")
			body = nil
		}
	}()
	if !s.affordable(data) || !s.plainSpaces(data) {
		return nil
	}
	tokens := lexer.Tokenize(string(data))
	if !s.shallow(tokens) {
		return nil
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		s.explainSyntax(data, err)
		return nil
	}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if body != nil {
			s.mistakes.Add(placeOf(doc.Body), "a second document starts here; give each %s a file of its own", s.Name)
			return nil
		}
		body = doc.Body
	}
	if body == nil {
		s.mistakes.Add(textfile.Start, "the file is empty; %s", s.Starter)
	}
	return body
}

// affordable bounds the tokens before the lexer makes them all at once.
func (s source) affordable(data []byte) bool {
	if len(data) > s.MaxYAMLBytes {
		s.mistakes.Add(textfile.Start, "the file is larger than the limit of %d MiB for YAML; JSON may have %d MiB",
			s.MaxYAMLBytes>>20, s.MaxJSONBytes>>20)
		return false
	}
	if i := bytes.IndexByte(data, 0); i >= 0 {
		s.mistakes.Add(textfile.Start.After(data[:i]), "this is not a text file; a %s is YAML or JSON", s.Name)
		return false
	}
	marks := 0
	for _, mark := range []string{"[", "]", "{", "}", ",", ":", "- ", "-\n", "? "} {
		marks += bytes.Count(data, []byte(mark))
	}
	return s.withinLimits(textfile.Start, 0, marks)
}

// shallow bounds nesting and the keys of one block, since the parser takes time
// in the square of each.
func (s source) shallow(tokens token.Tokens) bool {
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
				if last.keys++; last.keys > s.MaxKeys {
					s.mistakes.Add(placeOfToken(tk), "this block passes the limit of %d keys", s.MaxKeys)
					return false
				}
			}
		}
		if !s.withinLimits(placeOfToken(tk), len(blocks)+brackets, 0) {
			return false
		}
	}
	return true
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
