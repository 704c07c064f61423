package service

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol/crosstalk"
	"github.com/xtplan/xtplan/planner/plan"
)

// pipeReceiver is the receiving end of a pipe.
type pipeReceiver struct {
	index        int               // the pipe's index in the service
	bytes        int               // the pipe's maximum message size
	window       *crosstalk.Window // nil unless the pipe is ordered
	framesLost   bool              // the host dropped frames while the current window was open
	emptyWindows uint64            // bit k is set if no message arrived k windows before the last closed one
	// seen holds, for each message number, 1 plus the cycle of the last message with that number.
	// It filters out duplicates on a pipe that is not ordered.
	seen []int64
}

// inboundChannel is a channel that delivers to a pipeReceiver.
type inboundChannel struct {
	*pipeReceiver
	plane int // the plane on which the source sends
}

func (e *Endpoint) addReceiver(index int, channels []*plan.Channel) {
	p := &e.cfg.Service.Pipes[index]
	in := &pipeReceiver{index: index, bytes: p.Bytes}
	if p.Delivery == servicespec.Ordered {
		in.window = crosstalk.NewWindow(e.cfg.Plan.Topology.Network.Planes, p.Bytes)
		e.orderedReceivers = append(e.orderedReceivers, in)
	} else {
		in.seen = make([]int64, servicespec.MaxFrames)
	}
	for _, c := range channels {
		e.channelByVL[c.ArrivesAs()] = inboundChannel{in, afdx.PlaneIndex(c.Plane)}
	}
}

// maxLagCycles is how many cycles late a message may arrive on a pipe that is not ordered.
const maxLagCycles = 4

// Receive handles a frame that arrived at the given time. It ignores any frame that
// is not a well-formed message on one of the endpoint's pipes.
func (e *Endpoint) Receive(frame []byte, at time.Duration) {
	vl, _ := afdx.VL(frame)
	in, ok := e.channelByVL[vl]
	var f fragment.Fragment
	if !ok || e.nextCloseCycle >= e.endCycle || !fragment.Decode(frame, &f) || f.Total > in.bytes {
		return
	}
	cycle := e.nextCloseCycle + int64(int32(f.Cycle-uint32(e.nextCloseCycle)))
	switch start := e.start(e.nextCloseCycle); {
	case in.window != nil && !e.timing.Accept.Holds(f.Stamp-e.start(cycle)):
	case in.window != nil && cycle < e.nextCloseCycle:
		if bit := uint64(1) << (e.nextCloseCycle - 1 - cycle); in.emptyWindows&bit != 0 && e.cfg.Missed != nil {
			in.emptyWindows &^= bit
			e.cfg.Missed(e.cfg.Service.Pipes[in.index].Source)
		}
	case in.window != nil:
		if cycle == e.nextCloseCycle && e.timing.Receive.Holds(at-start) {
			in.window.Add(in.plane, &f)
		}
	case cycle >= e.nextCloseCycle-maxLagCycles && cycle <= e.nextCloseCycle+1 && in.seen[f.Round] <= cycle:
		in.seen[f.Round] = cycle + 1
		e.cfg.Machine.Receive(in.index, f.Data)
	}
}

// closeWindow delivers the messages of the ordered pipes to the machine, and ends the cycle.
func (e *Endpoint) closeWindow() {
	for _, in := range e.orderedReceivers {
		in.emptyWindows = in.emptyWindows<<1 | 1
		if message := in.window.Message(); message != nil && !in.framesLost {
			in.emptyWindows &^= 1
			e.cfg.Machine.Receive(in.index, message)
		}
		in.window.Reset()
		in.framesLost = false
	}
	e.nextCloseCycle++
	e.cfg.Machine.Close(e.nextCloseCycle - 1)
}
