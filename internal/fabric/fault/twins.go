package fault

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// twins runs two correct copies of a node, with the same name and key. Each copy communicates
// with its own subset of the other replicas, and with all other nodes on its own subset of the
// planes. The copies therefore contradict each other, although every message is authentic.
type twins struct {
	copies      [2]*node.Node
	fault       *nodeFault
	name        string
	run         *record.Run
	seed        uint64
	channelByVL map[uint16]*plan.Channel // by the id with which the channel's frames arrive
	outbox      node.Outbox
}

// partitionTicks is how many shortest periods pass before the peers and planes are partitioned again.
const partitionTicks = 4

// newTwins creates both copies. The second copy records nothing, and does not use the node's cores.
func newTwins(cfg node.Config, fault *nodeFault, seed uint64) (t *twins, err error) {
	t = &twins{fault: fault, name: cfg.Name, run: cfg.Run, seed: seed, channelByVL: map[uint16]*plan.Channel{}}
	for i := range cfg.Plan.Channels {
		t.channelByVL[cfg.Plan.Channels[i].ArrivesAs()] = &cfg.Plan.Channels[i]
	}
	first, second := cfg, cfg
	first.WrapOutbox = func(sender node.Outbox) node.Outbox {
		t.outbox = cfg.WrapOutbox(sender)
		return twinOutbox{t, 0}
	}
	second.WrapOutbox = func(node.Outbox) node.Outbox { return twinOutbox{t, 1} }
	second.Host = secondCopyHost{cfg.Host}
	second.Spawn = nil
	second.Warn = nil
	second.Volatile = true
	second.WrapMachine = func(_ *servicespec.Service, m service.Machine) service.Machine { return mutedMachine{m} }
	if t.copies[0], err = node.New(first); err != nil {
		return nil, err
	}
	if t.copies[1], err = node.New(second); err != nil {
		t.copies[0].Close()
		return nil, err
	}
	return t, nil
}

// secondCopyHost discards the second copy's events, and its frames of flows. Its tasks' frames
// go through the first copy.
type secondCopyHost struct{ node.Host }

func (secondCopyHost) Record(*record.Event) {}

func (secondCopyHost) Send(int, []byte) {}

// copyFor returns which copy, 0 or 1, uses a channel at the given time.
func (t *twins) copyFor(c *plan.Channel, at time.Duration) int {
	var draw rand.PCG
	interval := uint64(at / (partitionTicks * t.run.Tick()))
	if c.Kind != plan.Peer || len(c.Destinations) > 1 {
		return (afdx.PlaneIndex(c.Plane) + int(interval%2)) % 2
	}
	peer := c.Source
	if peer == t.name {
		peer = c.Destinations[0]
	}
	draw.Seed(t.seed^xxhash.Sum64String(peer), interval)
	return int(draw.Uint64() >> 63)
}

func (t *twins) Next() time.Duration { return min(t.copies[0].Next(), t.copies[1].Next()) }

// Advance runs the second copy first, because the first copy's sender transmits for both.
func (t *twins) Advance(until time.Duration) {
	t.copies[1].Advance(until)
	t.copies[0].Advance(until)
}

func (t *twins) Close() {
	t.copies[0].Close()
	t.copies[1].Close()
}

func (t *twins) NotifyFramesLost() {
	t.copies[0].NotifyFramesLost()
	t.copies[1].NotifyFramesLost()
}

func (t *twins) Receive(frame []byte, at time.Duration) {
	vl, _ := afdx.VL(frame)
	if c := t.channelByVL[vl]; c != nil && t.fault.Active(at) {
		*t.fault.frames++
		t.copies[t.copyFor(c, at)].Receive(frame, at)
		return
	}
	t.copies[0].Receive(frame, at)
	t.copies[1].Receive(frame, at)
}

type twinOutbox struct {
	*twins
	copy int
}

func (o twinOutbox) Post(m node.Message) {
	at := o.run.CycleStart(m.Task, m.Cycle)
	switch {
	case o.fault.Active(at):
		m.Channels = slices.DeleteFunc(slices.Clone(m.Channels), func(c *plan.Channel) bool {
			return o.copyFor(c, at) != o.copy
		})
		if o.copy == 1 {
			o.fault.countFrames(m)
		}
	case o.copy == 1:
		return
	}
	o.outbox.Post(m)
}
