package yamldoc

import (
	"maps"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
)

// yamlTree resolves anchors and merge keys. An alias shares its anchor's value,
// but counts against the limit as if it were a copy.
type yamlTree struct {
	source
	anchors map[string]anchor
	values  int
	broken  bool
}

type anchor struct {
	value *Value
	size  int
}

// fromYAML gives nil if the text has no one meaning, or is past a limit.
func (s source) fromYAML(data []byte) *Value {
	body := s.parseYAML(data)
	if body == nil {
		return nil
	}
	y := &yamlTree{source: s, anchors: map[string]anchor{}}
	if root := y.value(body, 0); !y.broken {
		return root
	}
	return nil
}

func (y *yamlTree) value(node ast.Node, depth int) *Value {
	if node == nil || y.broken {
		return &Value{At: textfile.Start, Null: true}
	}
	v := &Value{At: placeOf(node)}
	y.count(v.At, depth, 1)
	switch n := node.(type) {
	case *ast.AnchorNode:
		before := y.values
		v = y.value(n.Value, depth)
		y.anchors[n.Name.GetToken().Value] = anchor{v, y.values - before}
	case *ast.AliasNode:
		return y.alias(n.Value.GetToken().Value, v.At)
	case *ast.TagNode:
		return y.value(n.Value, depth)
	case *ast.MappingKeyNode:
		return y.value(n.Value, depth)
	case *ast.MappingNode:
		y.mapping(v, n.Values, depth)
	case *ast.MappingValueNode:
		y.mapping(v, []*ast.MappingValueNode{n}, depth)
	case *ast.SequenceNode:
		v.Shape = List
		for _, item := range n.Values {
			v.Items = append(v.Items, y.value(item, depth+1))
		}
	case *ast.LiteralNode:
		v.Text = strings.TrimRight(n.Value.Value, "\n")
	case *ast.NullNode:
		if v.Null = true; n.Token.Type != token.ImplicitNullType {
			v.Text = n.Token.Value
		}
	default:
		v.Text = n.GetToken().Value
	}
	return v
}

func (y *yamlTree) count(at textfile.Place, depth, values int) {
	y.values += values
	y.broken = y.broken || !y.withinLimits(at, depth, y.values)
}

func (y *yamlTree) alias(name string, at textfile.Place) *Value {
	a, ok := y.anchors[name]
	if !ok {
		y.mistakes.Add(at, "no anchor &%s is complete before this alias%s",
			name, suggest.Hint(name, slices.Sorted(maps.Keys(y.anchors))))
		y.broken = true
		return &Value{At: at}
	}
	y.count(at, 0, a.size)
	here := *a.value
	here.At = at
	return &here
}

// mapping lets a block's own keys win over merged ones, and earlier merged ones
// over later.
func (y *yamlTree) mapping(v *Value, pairs []*ast.MappingValueNode, depth int) {
	v.Shape = Mapping
	var merged []Member
	for _, pair := range pairs {
		m := Member{Key: y.value(pair.Key, depth+1), Value: y.value(pair.Value, depth+1)}
		_, m.Anchors = pair.Value.(*ast.AnchorNode)
		switch {
		case y.broken:
			return
		case pair.Key.IsMergeKey():
			merged = append(merged, y.merge(m.Value)...)
		case m.Key.Shape != Scalar:
			y.mistakes.Add(m.Key.At, "a key must be a name, not %s", m.Key)
		default:
			m.Key.Text = textfile.Compose(m.Key.Text)
			v.Members = append(v.Members, m)
		}
	}
	v.Members = y.dropRepeats(v.Members)
	if len(merged) == 0 {
		return
	}
	has := map[string]bool{}
	v.Members = slices.DeleteFunc(append(v.Members, merged...), func(m Member) bool {
		repeat := has[m.Key.Text]
		has[m.Key.Text] = true
		return repeat
	})
}

func (y *yamlTree) merge(from *Value) (members []Member) {
	sources := []*Value{from}
	if from.Shape == List {
		sources = from.Items
	}
	for _, one := range sources {
		if one.Shape != Mapping {
			y.mistakes.Add(one.At, "<< merges a set of keys, not %s; write, for example, <<: *anchor", one)
		}
		members = append(members, one.Members...)
	}
	return members
}
