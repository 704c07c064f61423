package yamldoc

import (
	"bytes"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

// parseYAML returns the body of the file's only document, or records an error and returns nil.
func (s fileParser) parseYAML(data []byte) (body ast.Node) {
	defer func() {
		if recover() != nil { // the library panics on some malformed text
			s.mistakes.Add(textfile.Start, "this is not readable as YAML; check its brackets, quotes and indents")
			body = nil
		}
	}()
	if !s.checkSizeAndText(data) || !s.checkSpaces(data) {
		return nil
	}
	tokens := lexer.Tokenize(string(data))
	if !s.checkNesting(tokens) {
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
		s.mistakes.Add(textfile.Start, "the file is empty; %s", s.StarterHint)
	}
	return body
}

// checkSizeAndText limits the size and the number of tokens beforehand, because the lexer
// holds all tokens in memory at once. It also rejects binary files.
func (s fileParser) checkSizeAndText(data []byte) bool {
	if len(data) > s.MaxYAMLBytes {
		s.mistakes.Add(textfile.Start, "the file is larger than the limit of %d MiB for YAML; JSON may have %d MiB",
			s.MaxYAMLBytes>>20, s.MaxJSONBytes>>20)
		return false
	}
	if i := bytes.IndexByte(data, 0); i >= 0 {
		s.mistakes.Add(textfile.Start.After(data[:i]), "this is not a text file; a %s is YAML or JSON", s.Name)
		return false
	}
	punctuationCount := 0
	for _, mark := range []string{"[", "]", "{", "}", ",", ":", "- ", "-\n", "? "} {
		punctuationCount += bytes.Count(data, []byte(mark))
	}
	return s.withinLimits(textfile.Start, 0, punctuationCount)
}

// checkNesting limits the nesting depth and the number of keys in one block, because
// the parser's time is quadratic in each.
func (s fileParser) checkNesting(tokens token.Tokens) bool {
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
		n = m.Values[0].Key // the parser places a block mapping at its first colon, not its first key
	}
	return placeOfToken(n.GetToken())
}

func placeOfToken(tk *token.Token) textfile.Place {
	if tk == nil || tk.Position == nil {
		return textfile.Start
	}
	return textfile.Place{Line: tk.Position.Line, Column: tk.Position.Column}
}
