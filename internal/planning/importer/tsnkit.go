package importer

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

var (
	linkColumns   = []string{"link", "q_num", "rate", "t_proc", "t_prop"}
	streamColumns = []string{"stream", "src", "dst", "size", "period", "deadline", "jitter"}
)

// ethernetHeader is the addresses, the type and the checksum, in bytes.
const ethernetHeader = 18

func (n *network) readTSNKit(tables []*table) error {
	var links, streams *table
	for _, t := range tables {
		slot, what := &streams, "streams"
		if t.has("link") {
			slot, what = &links, "links"
		}
		if *slot != nil {
			return fmt.Errorf("%s and %s both hold tsnkit's %s; give one file of links and one of streams",
				(*slot).mistakes.File, t.mistakes.File, what)
		}
		*slot = t
	}
	switch {
	case len(tables) == 0:
		return errors.New("there is no file to import")
	case links == nil:
		return fmt.Errorf("%s holds tsnkit's streams; also give the file of links, whose header is %s",
			streams.mistakes.File, strings.Join(linkColumns, ","))
	}
	n.format, n.file = "tsnkit CSV", links.mistakes.File
	if n.readLinks(links); streams == nil || links.mistakes.Err() != nil {
		return links.mistakes.Err()
	}
	n.readStreams(streams)
	return streams.mistakes.Err()
}

func (n *network) number(r row, column string, m measure, usual string) int64 {
	at, text := r.number(column)
	return n.figure(at, column, text, m, usual)
}

func (n *network) readLinks(t *table) {
	if t.columns(&n.notes, []string{"link", "rate"}, []string{"t_proc", "t_prop"}); t.mistakes.Err() != nil {
		return
	}
	neighbour := map[*device]*device{} // the first of each
	for _, r := range t.rows {
		at, ids := r.ids("link")
		if len(ids) != 2 {
			if ids != nil {
				at.fail(`a link joins two devices; write it as "(0, 1)"`)
			}
			continue
		}
		c := &cable{
			oneWay:      true,
			rate:        n.number(r, "rate", aRate, "Gbps"),
			propagation: time.Duration(n.number(r, "t_prop", aLatency, "ns")),
		}
		for i, id := range ids {
			if n.byID[id] == nil {
				n.declare(&device{place: at, id: id, name: id, station: true})
			}
			c.ends[i] = n.byID[id]
		}
		latency := time.Duration(n.number(r, "t_proc", aLatency, "ns"))
		for i, d := range c.ends {
			d.latency = max(d.latency, latency)
			if other := c.ends[1-i]; other != d && neighbour[d] == nil {
				neighbour[d] = other
			} else if other != d && other != neighbour[d] {
				d.station = false
			}
		}
		n.cables = append(n.cables, c)
	}
}

func (n *network) readStreams(t *table) {
	name := "stream"
	if !t.has(name) && t.has("id") {
		name = "id"
	}
	if t.columns(&n.notes, []string{
		name, "src", "dst", "size", "period",
	}, []string{"deadline", "jitter"}); t.mistakes.Err() != nil {
		return
	}
	for _, r := range t.rows {
		f := &flow{
			frame:    int(n.number(r, "size", aSize, "B")),
			header:   ethernetHeader,
			priority: topology.Low,
			period:   time.Duration(n.number(r, "period", aPeriod, "ns")),
			deadline: time.Duration(n.number(r, "deadline", aDeadline, "ns")),
		}
		f.place, f.name = r.cell(name)
		if at, ids := r.ids("src"); len(ids) == 1 {
			f.from = n.findStation(at, ids[0])
		} else if ids != nil {
			at.fail("src names %d devices; a stream has one source", len(ids))
		}
		at, ids := r.ids("dst")
		for _, id := range ids {
			f.targets = append(f.targets, target{to: n.findStation(at, id)})
		}
		n.note("streams whose size is taken as the frame, so that 20 bytes of preamble and gap come on top",
			shown(f.name))
		if t.has("jitter") {
			n.note("streams whose jitter is left out, as it is a demand on their delivery and no lag in their release",
				shown(f.name))
		}
		n.flows = append(n.flows, f)
	}
}

// wholeNumber matches an id that a spreadsheet has padded or given decimals.
var wholeNumber = regexp.MustCompile(`^0*(\d+)(?:\.0*)?$`)

// ids reads 3, (0, 1) or [12, 13]. It gives nil only for a cell that is empty.
func (r row) ids(column string) (place, []string) {
	at, text := r.cell(column)
	if text == "" {
		return at, nil
	}
	ids := strings.FieldsFunc(text, func(c rune) bool { return strings.ContainsRune("()[],; '\t\n\u00a0", c) })
	for i, id := range ids {
		ids[i] = wholeNumber.ReplaceAllString(id, "$1")
	}
	return at, ids
}
