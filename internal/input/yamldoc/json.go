package yamldoc

import (
	"github.com/xtplan/xtplan/internal/input/jsonscan"
	"github.com/xtplan/xtplan/internal/input/textfile"
)

// jsonBuilder builds the tree of a JSON file. JSON bypasses the YAML parser, so that
// it can be larger and can be indented with tabs.
type jsonBuilder struct {
	jsonscan.Cursor
	fileParser
	place       textfile.Place // the line and column of placeOffset
	placeOffset int
	valueCount  int
}

// fromJSON builds the tree of data, which must be valid JSON. It returns nil if data is over a limit.
func (s fileParser) fromJSON(data []byte) *Value {
	j := &jsonBuilder{Cursor: jsonscan.Cursor{Data: data}, fileParser: s, place: textfile.Start}
	return j.value(0)
}

func (j *jsonBuilder) value(depth int) *Value {
	first := j.Peek()
	j.place = j.place.After(j.Data[j.placeOffset:j.Offset])
	j.placeOffset = j.Offset
	v := &Value{At: j.place}
	if j.valueCount++; !j.withinLimits(v.At, depth, j.valueCount) {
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

func (j *jsonBuilder) object(v *Value, depth int) *Value {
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
	v.Members = j.dropDuplicateKeys(v.Members)
	return v
}
