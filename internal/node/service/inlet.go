package service

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol/crosstalk"
	"github.com/xtplan/xtplan/planner/plan"
)

// inlet is the receiving end of a pipe.
type inlet struct {
	index, bytes int
	window       *crosstalk.Window // nil unless the pipe is ordered
	spoiled      bool
	empty        uint64 // bit k: nothing was heard in the window that closed k before the last
	// seen has, for each number that a message can have, the cycle of the last one, plus 1.
	seen []int64
}

type arrival struct {
	*inlet
	plane int // on which it was sent
}

func (e *Endpoint) addInlet(index int, channels []*plan.Channel) {
	p := &e.cfg.Service.Pipes[index]
	in := &inlet{index: index, bytes: p.Bytes}
	if p.Way == servicespec.Ordered {
		in.window = crosstalk.NewWindow(e.cfg.Plan.Topology.Network.Planes, p.Bytes)
		e.inlets = append(e.inlets, in)
	} else {
		in.seen = make([]int64, servicespec.MaxFrames)
	}
	for _, c := range channels {
		e.byID[c.ArrivesAs()] = arrival{in, afdx.PlaneIndex(c.Plane)}
	}
}

// staleAfter is how many cycles a message may lag, on a pipe that is not ordered.
const staleAfter = 4

// Receive takes a frame, with the time at which it arrived. It ignores whatever
// is not a well-formed message of one of its pipes.
func (e *Endpoint) Receive(frame []byte, at time.Duration) {
	vl, _ := afdx.VL(frame)
	in, ok := e.byID[vl]
	var f fragment.Fragment
	if !ok || e.closing >= e.end || !fragment.Decode(frame, &f) || f.Total > in.bytes {
		return
	}
	cycle := e.closing + int64(int32(f.Cycle-uint32(e.closing)))
	switch start := e.start(e.closing); {
	case in.window != nil && !e.timing.Accept.Holds(f.Stamp-e.start(cycle)):
	case in.window != nil && cycle < e.closing:
		if bit := uint64(1) << (e.closing - 1 - cycle); in.empty&bit != 0 && e.cfg.Missed != nil {
			in.empty &^= bit
			e.cfg.Missed(e.cfg.Service.Pipes[in.index].Source)
		}
	case in.window != nil:
		if cycle == e.closing && e.timing.Receive.Holds(at-start) {
			in.window.Add(in.plane, &f)
		}
	case cycle >= e.closing-staleAfter && cycle <= e.closing+1 && in.seen[f.Round] <= cycle:
		in.seen[f.Round] = cycle + 1
		e.cfg.Machine.Hear(in.index, f.Data)
	}
}

func (e *Endpoint) close() {
	for _, in := range e.inlets {
		in.empty = in.empty<<1 | 1
		if message := in.window.Message(); message != nil && !in.spoiled {
			in.empty &^= 1
			e.cfg.Machine.Hear(in.index, message)
		}
		in.window.Reset()
		in.spoiled = false
	}
	e.closing++
	e.cfg.Machine.Close(e.closing - 1)
}
