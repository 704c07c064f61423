package importer

import (
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
)

// network is what a file says, before it is fitted to what a topology can say.
type network struct {
	notes
	file, format, name string

	devices []*device
	byID    map[string]*device
	cables  []*cable
	flows   []*flow
}

type device struct {
	place
	id      string // as the file refers to it
	name    string
	station bool
	passive bool
	latency time.Duration
	rate    int64 // bit/s of its ports; 0 if not given
}

type cable struct {
	ends        [2]*device
	oneWay      bool
	rate        int64 // bit/s; 0 if not given
	propagation time.Duration
}

func (c *cable) String() string { return shown(c.ends[0].name) + " to " + shown(c.ends[1].name) }

type flow struct {
	place
	name                     string
	from                     *device
	targets                  []target
	period, jitter, deadline time.Duration
	frame                    int // bytes, without gap and preamble; may be more than Ethernet allows
	header                   int // of those, the bytes that each fragment would repeat
	priority                 topology.Priority
}

type target struct {
	to  *device
	via []*device // between the source and to; nil for no fixed path
}

// place is where a file says something.
type place struct {
	mistakes *textfile.Mistakes
	at       textfile.Place
}

func (p place) fail(format string, args ...any) { p.mistakes.Add(p.at, format, args...) }

func (n *network) declare(d *device) {
	if other := n.byID[d.id]; other != nil {
		d.fail("%.128q is already declared on line %d; rename one", d.id, other.at.Line)
		return
	}
	n.byID[d.id] = d
	n.devices = append(n.devices, d)
}

// find gives nil, and a mistake, for an id that is not declared.
func (n *network) find(at place, id string) *device {
	d := n.byID[id]
	if d == nil && id != "" && !at.mistakes.Full() {
		ids := make([]string, len(n.devices))
		for i, known := range n.devices {
			ids[i] = known.id
		}
		at.fail("the network has no device %.128q%s", id, suggest.Hint(id, ids))
	}
	return d
}

// findStation is find for an end of a flow.
func (n *network) findStation(at place, id string) *device {
	d := n.find(at, id)
	if d != nil && !d.station {
		at.fail("%.128q is a switch; a flow starts and ends at end systems", id)
	}
	return d
}
