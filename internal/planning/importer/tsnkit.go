package importer

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

var (
	linkColumns   = []string{"link", "q_num", "rate", "t_proc", "t_prop"}
	streamColumns = []string{"stream", "src", "dst", "size", "period", "deadline", "jitter"}
)

// ethernetHeaderBytes is the size of the two addresses, the EtherType and the frame check sequence.
const ethernetHeaderBytes = 18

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

func (n *network) parseCell(r row, column string, m quantitySpec, defaultUnit string) int64 {
	at, text := r.number(column)
	return n.parseQuantity(at, column, text, m, defaultUnit)
}

// hasOneQueue reports whether every link has a single queue. More queues say nothing of the
// queueing, because tsnkit's streams have no priority: its schedulers assign them to queues.
func hasOneQueue(links *table) bool {
	column := slices.Index(links.header, "q_num")
	return column >= 0 && !slices.ContainsFunc(links.rows, func(r row) bool {
		return column >= len(r.cells) || wholeNumber.ReplaceAllString(r.cells[column], "$1") != "1"
	})
}

func (n *network) readLinks(t *table) {
	optional := []string{"t_proc", "t_prop"}
	if hasOneQueue(t) {
		n.queueing = topology.FIFO
		optional = append(optional, "q_num")
	}
	t.checkColumns(&n.notes, []string{"link", "rate"}, optional)
	if t.mistakes.Err() != nil {
		return
	}
	// A device is an end system until it is seen to have a second neighbour.
	firstNeighbour := map[*device]*device{}
	for _, r := range t.rows {
		at, ids := r.ids("link")
		if len(ids) != 2 {
			if ids != nil {
				at.errorf(`a link joins two devices; write it as "(0, 1)"`)
			}
			continue
		}
		c := &cable{
			oneWay:      true,
			rate:        n.parseCell(r, "rate", rateSpec, "Gbps"),
			propagation: time.Duration(n.parseCell(r, "t_prop", latencySpec, "ns")),
		}
		for i, id := range ids {
			if n.byID[id] == nil {
				n.declare(&device{location: at, id: id, name: id, station: true})
			}
			c.ends[i] = n.byID[id]
		}
		latency := time.Duration(n.parseCell(r, "t_proc", latencySpec, "ns"))
		for i, d := range c.ends {
			d.latency = max(d.latency, latency)
			if other := c.ends[1-i]; other != d && firstNeighbour[d] == nil {
				firstNeighbour[d] = other
			} else if other != d && other != firstNeighbour[d] {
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
	t.checkColumns(&n.notes, []string{name, "src", "dst", "size", "period"}, []string{"deadline", "jitter"})
	if t.mistakes.Err() != nil {
		return
	}
	for _, r := range t.rows {
		f := &flow{
			frameBytes:  int(n.parseCell(r, "size", sizeSpec, "B")),
			headerBytes: ethernetHeaderBytes,
			priority:    topology.Low,
			period:      time.Duration(n.parseCell(r, "period", periodSpec, "ns")),
			deadline:    time.Duration(n.parseCell(r, "deadline", deadlineSpec, "ns")),
		}
		f.location, f.name = r.cell(name)
		if at, ids := r.ids("src"); len(ids) == 1 {
			f.from = n.findStation(at, ids[0])
		} else if ids != nil {
			at.errorf("src names %d devices; a stream has one source", len(ids))
		}
		at, ids := r.ids("dst")
		for _, id := range ids {
			f.targets = append(f.targets, target{to: n.findStation(at, id)})
		}
		n.note("streams whose size is taken as the frame, so that 20 bytes of preamble and gap come on top",
			printable(f.name))
		if t.has("jitter") {
			n.note("streams whose jitter is left out, as it limits their delivery and does not delay their release",
				printable(f.name))
		}
		n.flows = append(n.flows, f)
	}
}

// wholeNumber matches an integer id to which a spreadsheet may have added leading zeros or ".0".
var wholeNumber = regexp.MustCompile(`^0*(\d+)(?:\.0*)?$`)

// ids parses a cell such as 3, (0, 1) or [12, 13] into device ids. It returns nil only for an empty cell.
func (r row) ids(column string) (location, []string) {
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
