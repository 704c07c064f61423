package importer

import (
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
)

// network is the content of the imported files, before it is converted to a topology.
type network struct {
	notes
	file, format, name string
	queueing           topology.Queueing // empty unless the file gives all ports the same

	devices []*device
	byID    map[string]*device
	cables  []*cable
	flows   []*flow
}

// device is a switch or an end system.
type device struct {
	location
	id      string // the identifier by which the file refers to the device
	name    string
	station bool // an end system, which becomes a node
	passive bool // a position that the importer inserted between two end systems
	latency time.Duration
	rate    int64 // bit/s of its ports; 0 if not given
}

type cable struct {
	ends        [2]*device
	oneWay      bool
	rate        int64 // bit/s; 0 if not given
	propagation time.Duration
}

func (c *cable) String() string {
	return printable(c.ends[0].name) + " to " + printable(c.ends[1].name)
}

type flow struct {
	location
	name                     string
	from                     *device
	targets                  []target
	period, jitter, deadline time.Duration
	frameBytes               int // bytes, without gap and preamble; may be more than Ethernet allows
	headerBytes              int // the part of frameBytes that each fragment would repeat
	priority                 topology.Priority
}

type target struct {
	to  *device
	via []*device // the devices between the source and the destination; nil if the path is not fixed
}

// location is a position in an input file, with the list that collects that file's errors.
type location struct {
	mistakes *textfile.Mistakes
	at       textfile.Place
}

func (p location) errorf(format string, args ...any) { p.mistakes.Add(p.at, format, args...) }

func (n *network) declare(d *device) {
	if other := n.byID[d.id]; other != nil {
		d.errorf("%.128q is already declared on line %d; rename one", d.id, other.at.Line)
		return
	}
	n.byID[d.id] = d
	n.devices = append(n.devices, d)
}

// find returns the device with the given id. If there is none, it records an error and returns nil.
func (n *network) find(at location, id string) *device {
	d := n.byID[id]
	if d == nil && id != "" && !at.mistakes.Full() {
		ids := make([]string, len(n.devices))
		for i, known := range n.devices {
			ids[i] = known.id
		}
		at.errorf("the network has no device %.128q%s", id, suggest.Hint(id, ids))
	}
	return d
}

// findStation is like find, and also records an error if the device is not an end system.
func (n *network) findStation(at location, id string) *device {
	d := n.find(at, id)
	if d != nil && !d.station {
		at.errorf("%.128q is a switch; a flow starts and ends at end systems", id)
	}
	return d
}
