package capture

import (
	"maps"
	"slices"
)

// Link holds the totals of one virtual link. A frame that was captured at several
// interfaces is counted once for each.
type Link struct {
	VL      uint16   `json:"vl"`
	Planes  []string `json:"planes"`
	Frames  int64    `json:"frames"`
	Bytes   int64    `json:"bytes"`
	Dropped int64    `json:"dropped"` // by a switch, whatever the verdict
	Span    int64    `json:"span_ns"` // from the earliest frame to the latest
	Channel

	first, last int64
	timed       bool
}

type summary struct {
	// Frames counts all decoded frames, and NotVL those that have no VL id.
	Frames, NotVL int64
	links         map[uint16]*Link
}

func (s *summary) add(row *Row) {
	s.Frames++
	if row.VL == nil {
		s.NotVL++
		return
	}
	l := s.links[*row.VL]
	if l == nil {
		l = &Link{VL: *row.VL, Planes: []string{}, Channel: row.Channel}
		s.links[l.VL] = l
	}
	l.Frames++
	l.Bytes += int64(row.Length)
	if row.Verdict != "" && row.Verdict != "forwarded" {
		l.Dropped++
	}
	if i, found := slices.BinarySearch(l.Planes, row.Plane); !found && row.Plane != "" {
		l.Planes = slices.Insert(l.Planes, i, row.Plane)
	}
	if row.Time != nil {
		if !l.timed {
			l.first, l.last, l.timed = *row.Time, *row.Time, true
		}
		l.first = min(l.first, *row.Time)
		l.last = max(l.last, *row.Time)
		l.Span = l.last - l.first
	}
}

// Links lists the virtual links so far, by id.
func (s *summary) Links() []Link {
	links := []Link{}
	for _, vl := range slices.Sorted(maps.Keys(s.links)) {
		links = append(links, *s.links[vl])
	}
	return links
}
