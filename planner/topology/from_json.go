package topology

import (
	"github.com/xtplan/xtplan/internal/jsonscan"
	"github.com/xtplan/xtplan/internal/textfile"
)

// jsonTree reads JSON apart from YAML, which lets it be larger, and indented
// with tabs.
type jsonTree struct {
	jsonscan.Cursor
	mistakes *textfile.Mistakes
	place    textfile.Place // of the offset `placed`
	placed   int
	values   int
}

// fromJSON takes valid JSON. It gives nil if that is past a limit.
func fromJSON(data []byte, mistakes *textfile.Mistakes) *value {
	j := &jsonTree{Cursor: jsonscan.Cursor{Data: data}, mistakes: mistakes, place: textfile.Start}
	return j.value(0)
}

func (j *jsonTree) value(depth int) *value {
	first := j.Peek()
	j.place, j.placed = j.place.After(j.Data[j.placed:j.Offset]), j.Offset
	v := &value{at: j.place}
	if j.values++; !withinLimits(v.at, depth, j.values, j.mistakes) {
		return nil
	}
	switch first {
	case '{':
		return j.object(v, depth)
	case '[':
		v.shape = list
		for range j.Items() {
			item := j.value(depth + 1)
			if item == nil {
				return nil
			}
			v.items = append(v.items, item)
		}
	case '"':
		v.text = j.Text()
	case 'n':
		j.Skip()
		v.null = true
	default:
		v.text = string(j.Skip())
	}
	return v
}

func (j *jsonTree) object(v *value, depth int) *value {
	v.shape = mapping
	for range j.Items() {
		var m member
		if m.key = j.value(depth + 1); m.key != nil {
			m.value = j.value(depth + 1)
		}
		if m.value == nil {
			return nil
		}
		v.members = append(v.members, m)
	}
	v.members = dropRepeats(v.members, j.mistakes)
	return v
}

func withinLimits(at textfile.Place, depth, values int, mistakes *textfile.Mistakes) bool {
	switch {
	case depth > maxDepth:
		mistakes.Add(at, "this is nested more than %d deep; look for a missing bracket or a wrong indent", maxDepth)
	case values > maxValues:
		mistakes.Add(at, "the file passes the limit of %d values here, counting what its aliases stand for", maxValues)
	default:
		return true
	}
	return false
}
