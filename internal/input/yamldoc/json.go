package yamldoc

import (
	"github.com/xtplan/xtplan/internal/input/jsonscan"
	"github.com/xtplan/xtplan/internal/input/textfile"
)

// jsonTree reads JSON apart from YAML, which lets it be larger, and indented
// with tabs.
type jsonTree struct {
	jsonscan.Cursor
	source
	place  textfile.Place // of the offset `placed`
	placed int
	values int
}

// fromJSON takes valid JSON. It gives nil if that is past a limit.
func (s source) fromJSON(data []byte) *Value {
	j := &jsonTree{Cursor: jsonscan.Cursor{Data: data}, source: s, place: textfile.Start}
	return j.value(0)
}

func (j *jsonTree) value(depth int) *Value {
	first := j.Peek()
	j.place = j.place.After(j.Data[j.placed:j.Offset])
	j.placed = j.Offset
	v := &Value{At: j.place}
	if j.values++; !j.withinLimits(v.At, depth, j.values) {
		return nil
	}
	switch first {
	case '{':
		return j.object(v, depth)
	case '[':
		v.Shape = List
		for range j.Items() {
			item := j.value(depth + 1)
			if item == nil {
				return nil
			}
			v.Items = append(v.Items, item)
		}
	case '"':
		v.Text = j.Text()
	case 'n':
		j.Skip()
		v.Null = true
	default:
		v.Text = string(j.Skip())
	}
	return v
}

func (j *jsonTree) object(v *Value, depth int) *Value {
	v.Shape = Mapping
	for range j.Items() {
		var m Member
		if m.Key = j.value(depth + 1); m.Key != nil {
			m.Value = j.value(depth + 1)
		}
		if m.Value == nil {
			return nil
		}
		m.Key.Text = textfile.Compose(m.Key.Text)
		v.Members = append(v.Members, m)
	}
	v.Members = j.dropRepeats(v.Members)
	return v
}
