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

// yamlBuilder builds the tree of a YAML file, and resolves anchors and merge keys. An alias
// shares its anchor's value, but counts against MaxValues as if it were a copy.
type yamlBuilder struct {
	fileParser
	anchors    map[string]anchor
	valueCount int
	failed     bool
}

type anchor struct {
	value *Value
	size  int // the number of values in it, with aliases expanded
}

// fromYAML builds the tree of data. It returns nil if data is malformed, ambiguous or over a limit.
func (s fileParser) fromYAML(data []byte) *Value {
	body := s.parseYAML(data)
	if body == nil {
		return nil
	}
	y := &yamlBuilder{fileParser: s, anchors: map[string]anchor{}}
	if root := y.value(body, 0); !y.failed {
		return root
	}
	return nil
}

func (y *yamlBuilder) value(node ast.Node, depth int) *Value {
	if node == nil || y.failed {
		return &Value{At: textfile.Start, Null: true}
	}
	v := &Value{At: placeOf(node)}
	y.count(v.At, depth, 1)
	switch n := node.(type) {
	case *ast.AnchorNode:
		before := y.valueCount
		v = y.value(n.Value, depth)
		y.anchors[n.Name.GetToken().Value] = anchor{v, y.valueCount - before}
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

func (y *yamlBuilder) count(at textfile.Place, depth, valueCount int) {
	y.valueCount += valueCount
	y.failed = y.failed || !y.withinLimits(at, depth, y.valueCount)
}

func (y *yamlBuilder) alias(name string, at textfile.Place) *Value {
	a, ok := y.anchors[name]
	if !ok {
		y.mistakes.Add(at, "no anchor &%s is complete before this alias%s",
			name, suggest.Hint(name, slices.Sorted(maps.Keys(y.anchors))))
		y.failed = true
		return &Value{At: at}
	}
	y.count(at, 0, a.size)
	here := *a.value
	here.At = at
	return &here
}

// mapping fills v with a mapping's members. The mapping's own keys override merged
// keys, and keys from an earlier merge override those from a later one.
func (y *yamlBuilder) mapping(v *Value, pairs []*ast.MappingValueNode, depth int) {
	v.Shape = Mapping
	var merged []Member
	for _, pair := range pairs {
		m := Member{Key: y.value(pair.Key, depth+1), Value: y.value(pair.Value, depth+1)}
		_, m.DefinesAnchor = pair.Value.(*ast.AnchorNode)
		switch {
		case y.failed:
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
	v.Members = y.dropDuplicateKeys(v.Members)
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

func (y *yamlBuilder) merge(from *Value) (members []Member) {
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
