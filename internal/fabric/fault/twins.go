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

// twins is two correct copies of a node, with one name and one key. Each talks
// to its own part of the other replicas, and on its own share of the planes to
// everyone else. So they contradict each other, and every message is genuine.
type twins struct {
	copies [2]*node.Node
	fault  *nodeFault
	name   string
	run    *record.Run
	seed   uint64
	heard  map[uint16]*plan.Channel // by the id with which it arrives
	outbox node.Outbox
}

// partitionTicks is how many shortest periods pass before the parts are drawn anew.
const partitionTicks = 4

// newTwins leaves the second copy out of the record, and off the node's cores.
func newTwins(cfg node.Config, fault *nodeFault, seed uint64) (t *twins, err error) {
	t = &twins{fault: fault, name: cfg.Name, run: cfg.Run, seed: seed, heard: map[uint16]*plan.Channel{}}
	for i := range cfg.Plan.Channels {
		t.heard[cfg.Plan.Channels[i].ArrivesAs()] = &cfg.Plan.Channels[i]
	}
	first, second := cfg, cfg
	first.Intercept = func(sender node.Outbox) node.Outbox {
		t.outbox = cfg.Intercept(sender)
		return twinOutbox{t, 0}
	}
	second.Intercept = func(node.Outbox) node.Outbox { return twinOutbox{t, 1} }
	second.Host = unrecorded{cfg.Host}
	second.Spawn = nil
	second.Warn = nil
	second.Volatile = true
	second.Tamper = func(_ *servicespec.Service, m service.Machine) service.Machine { return mute{m} }
	if t.copies[0], err = node.New(first); err == nil {
		t.copies[1], err = node.New(second)
	}
	return t, err
}

type unrecorded struct{ node.Host }

func (unrecorded) Record(*record.Event) {}

// side says which copy uses a channel at some time.
func (t *twins) side(c *plan.Channel, at time.Duration) int {
	var draw rand.PCG
	spell := uint64(at / (partitionTicks * t.run.Tick()))
	if c.Kind != plan.Peer || len(c.Destinations) > 1 {
		return (afdx.PlaneIndex(c.Plane) + int(spell%2)) % 2
	}
	peer := c.Source
	if peer == t.name {
		peer = c.Destinations[0]
	}
	draw.Seed(t.seed^xxhash.Sum64String(peer), spell)
	return int(draw.Uint64() >> 63)
}

func (t *twins) Next() time.Duration { return min(t.copies[0].Next(), t.copies[1].Next()) }

// Advance takes the second copy first, as the first sends for both.
func (t *twins) Advance(until time.Duration) {
	t.copies[1].Advance(until)
	t.copies[0].Advance(until)
}

func (t *twins) Close() {
	t.copies[0].Close()
	t.copies[1].Close()
}

func (t *twins) Lose() {
	t.copies[0].Lose()
	t.copies[1].Lose()
}

func (t *twins) Receive(frame []byte, at time.Duration) {
	vl, _ := afdx.VL(frame)
	if c := t.heard[vl]; c != nil && t.fault.Active(at) {
		*t.fault.frames++
		t.copies[t.side(c, at)].Receive(frame, at)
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
			return o.side(c, at) != o.copy
		})
		if o.copy == 1 {
			o.fault.touch(m)
		}
	case o.copy == 1:
		return
	}
	o.outbox.Post(m)
}
