package topology

import (
	"maps"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/xtplan/xtplan/internal/suggest"
	"github.com/xtplan/xtplan/internal/textfile"
)

// yamlTree resolves anchors and merge keys. An alias shares its anchor's value,
// but counts against the limit as if it were a copy.
type yamlTree struct {
	mistakes *textfile.Mistakes
	anchors  map[string]anchor
	values   int
	broken   bool
}

type anchor struct {
	value *value
	size  int
}

// fromYAML gives nil if the text has no one meaning, or is past a limit.
func fromYAML(data []byte, mistakes *textfile.Mistakes) *value {
	body := parseYAML(data, mistakes)
	if body == nil {
		return nil
	}
	y := &yamlTree{mistakes: mistakes, anchors: map[string]anchor{}}
	if root := y.value(body, 0); !y.broken {
		return root
	}
	return nil
}

func (y *yamlTree) value(node ast.Node, depth int) *value {
	if node == nil || y.broken {
		return &value{at: textfile.Start, null: true}
	}
	v := &value{at: placeOf(node)}
	y.count(v.at, depth, 1)
	switch n := node.(type) {
	case *ast.AnchorNode:
		before := y.values
		v = y.value(n.Value, depth)
		y.anchors[n.Name.GetToken().Value] = anchor{v, y.values - before}
	case *ast.AliasNode:
		return y.alias(n.Value.GetToken().Value, v.at)
	case *ast.TagNode:
		return y.value(n.Value, depth)
	case *ast.MappingKeyNode:
		return y.value(n.Value, depth)
	case *ast.MappingNode:
		y.mapping(v, n.Values, depth)
	case *ast.MappingValueNode:
		y.mapping(v, []*ast.MappingValueNode{n}, depth)
	case *ast.SequenceNode:
		v.shape = list
		for _, item := range n.Values {
			v.items = append(v.items, y.value(item, depth+1))
		}
	case *ast.LiteralNode:
		v.text = strings.TrimRight(n.Value.Value, "\n")
	case *ast.NullNode:
		if v.null = true; n.Token.Type != token.ImplicitNullType {
			v.text = n.Token.Value
		}
	default:
		v.text = n.GetToken().Value
	}
	return v
}

func (y *yamlTree) count(at textfile.Place, depth, values int) {
	y.values += values
	y.broken = y.broken || !withinLimits(at, depth, y.values, y.mistakes)
}

func (y *yamlTree) alias(name string, at textfile.Place) *value {
	a, ok := y.anchors[name]
	if !ok {
		y.mistakes.Add(at, "no anchor &%s is complete before this alias%s",
			name, suggest.Hint(name, slices.Sorted(maps.Keys(y.anchors))))
		y.broken = true
		return &value{at: at}
	}
	y.count(at, 0, a.size)
	here := *a.value
	here.at = at
	return &here
}

// mapping lets a block's own keys win over merged ones, and earlier merged ones
// over later.
func (y *yamlTree) mapping(v *value, pairs []*ast.MappingValueNode, depth int) {
	v.shape = mapping
	var merged []member
	for _, pair := range pairs {
		m := member{y.value(pair.Key, depth+1), y.value(pair.Value, depth+1)}
		switch {
		case y.broken:
			return
		case pair.Key.IsMergeKey():
			merged = append(merged, y.merge(m.value)...)
		case m.key.shape != scalar:
			y.mistakes.Add(m.key.at, "a key must be a name, not %s", m.key)
		default:
			v.members = append(v.members, m)
		}
	}
	v.members = dropRepeats(v.members, y.mistakes)
	if len(merged) == 0 {
		return
	}
	has := map[string]bool{}
	v.members = slices.DeleteFunc(append(v.members, merged...), func(m member) bool {
		repeat := has[m.key.text]
		has[m.key.text] = true
		return repeat
	})
}

func (y *yamlTree) merge(from *value) (members []member) {
	sources := []*value{from}
	if from.shape == list {
		sources = from.items
	}
	for _, source := range sources {
		if source.shape != mapping {
			y.mistakes.Add(source.at, "<< merges a set of keys, not %s; write, for example, <<: *anchor", source)
		}
		members = append(members, source.members...)
	}
	return members
}
