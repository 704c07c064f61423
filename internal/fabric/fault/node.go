package fault

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// faultyNode wraps a correct node, and applies faults to what the node sends and receives.
type faultyNode struct {
	node.Config
	inner           node.Runner
	newInner        func(resume time.Duration) (node.Runner, error) // starts or restarts the wrapped node
	specs           []protospec.Task                                // by task
	peerFalsifiers  []peerFalsifier                                 // by task
	falseBroadcasts map[int]protocol.Broadcast                      // by task; these sign false values
	outbox          node.Outbox
	faults          []nodeFault
	jobRecordFaults []nodeFault // the faults that falsify a job's records
	falsified       falsificationLog
	seed            uint64
	rng             *rand.Rand
	// taskByOutputVL maps the id of each output channel to its task, for faults of an actuator.
	taskByOutputVL map[uint16]*record.Task
	ownChannels    []plan.Channel // the channels whose source is this node
	scratch        []byte

	tick        time.Duration                 // the run's shortest period
	planes      topology.PlaneSet             // to which the node has a cable
	cableRate   int64                         // in bit/s
	cableFreeAt [afdx.MaxPlanes]time.Duration // when each cable will have carried all that was sent
}

// nodeFault is one injected fault of a node or guard, with its progress.
type nodeFault struct {
	*record.Fault
	frames *int64 // counts the frames that the fault has affected
	specs  []protospec.Task
	due    time.Duration // when the fault next acts by itself: a restart, or extra frames
	bursts *burstStreams // nil unless it is a Burst fault that is still to come
}

// NewNode creates a node with the faults that the run injects into it. The run's
// fault i adds the number of frames that it affects to frames[i].
func NewNode(cfg node.Config, seed uint64, frames []int64) (node.Runner, error) {
	n := &faultyNode{Config: cfg, seed: seed, rng: rand.New(rand.NewPCG(seed, xxhash.Sum64String(cfg.Name)))}
	for i := range cfg.Run.Tasks {
		n.specs = append(n.specs, protospec.Of(cfg.Plan.Topology, &cfg.Plan.Topology.Tasks[i], &cfg.Plan.Tasks[i]))
	}
	for i := range cfg.Run.Faults {
		f := nodeFault{Fault: &cfg.Run.Faults[i], specs: n.specs, frames: &frames[i], due: node.Never}
		if f.Kind == Kill && !f.Kills {
			f.Fault = &record.Fault{Name: f.Name, Kind: Crash, From: f.From, To: f.To}
		}
		if f.Kind == Babble && f.To > cfg.Resume {
			f.due = max(f.From, cfg.Run.Start, cfg.Resume)
		} else if f.Kind == Crash && f.To > cfg.Resume {
			f.due = f.To
		}
		if f.Name == cfg.Name && !f.Kills {
			n.faults = append(n.faults, f)
		}
	}
	if len(n.faults) == 0 {
		return node.New(cfg)
	}
	n.tick = cfg.Run.Tick()
	n.planes = layout.Of(cfg.Plan.Topology).PlanesOf(cfg.Name)
	n.cableRate = wire.NewModel(cfg.Plan.Topology).Port(cfg.Name, "").Rate
	for i := range n.faults {
		if f := &n.faults[i]; f.Kind == Burst && f.To > cfg.Resume && f.From != record.Forever {
			f.bursts = n.newBurstStreams(max(f.From, cfg.Run.Start, cfg.Resume))
			f.due = f.bursts.due(f.To)
		}
	}
	for _, spec := range n.specs {
		falsifier, err := n.peerFalsifierFor(spec.Protocol)
		if err != nil {
			return nil, err
		}
		n.peerFalsifiers = append(n.peerFalsifiers, falsifier)
	}
	n.taskByOutputVL = map[uint16]*record.Task{}
	n.falseBroadcasts = map[int]protocol.Broadcast{}
	for i := range cfg.Run.Tasks {
		for _, c := range cfg.Plan.Channels {
			if c.Kind == plan.Output && c.Task == cfg.Run.Tasks[i].Name {
				n.taskByOutputVL[c.ArrivesAs()] = &cfg.Run.Tasks[i]
			}
		}
	}
	cfg.WrapOutbox = func(next node.Outbox) node.Outbox {
		n.outbox = next
		return n
	}
	cfg.WrapMachine = n.wrapMachine
	n.jobRecordFaults = slices.DeleteFunc(slices.Clone(n.faults), func(f nodeFault) bool {
		return !propertiesOf(f.Kind).falsifiesRecords
	})
	cfg.WrapJobApp = func(service int, app job.App) job.App { return faultyJobApp{app, n, service} }
	cfg.Host = faultyHost{cfg.Host, n}
	n.newInner = func(at time.Duration) (node.Runner, error) {
		cfg.Resume = at
		if i := slices.IndexFunc(n.faults, func(f nodeFault) bool { return f.Kind == Twin }); i >= 0 {
			return newTwins(cfg, &n.faults[i], seed)
		}
		return node.New(cfg)
	}
	var err error
	n.inner, err = n.newInner(cfg.Resume)
	return n, err
}

// active returns the fault that acts at time t, or nil. If several overlap, a crash takes precedence,
// and otherwise one is chosen at random. It ignores Twin faults, which the wrapped twins apply.
func (n *faultyNode) active(t time.Duration) (found *nodeFault) {
	seen := 0
	for i := range n.faults {
		if f := &n.faults[i]; f.Active(t) && f.Kind != Twin {
			if f.Kind == Crash {
				return f
			}
			seen++
			if seen == 1 || n.rng.IntN(seen) == 0 {
				found = f
			}
		}
	}
	return found
}

func (n *faultyNode) Next() time.Duration {
	next := n.inner.Next()
	if next == node.Never {
		return next
	}
	for _, f := range n.faults {
		next = min(next, f.due)
	}
	return next
}

func (n *faultyNode) Advance(until time.Duration) {
	for due := n.Next(); due <= until && due != node.Never; due = n.Next() {
		for i := range n.faults {
			switch f := &n.faults[i]; {
			case f.due != due:
			case f.Kind == Crash:
				n.restart(f)
			case f.Kind == Burst:
				n.burst(f)
			default:
				n.babble(f)
			}
		}
		n.inner.Advance(due)
	}
}

// restart ends a crash by starting a new node. If the apps fail to start, the node stays down.
func (n *faultyNode) restart(f *nodeFault) {
	n.inner.Close()
	if restarted, err := n.newInner(f.To); err == nil {
		n.inner = restarted
	} else {
		f.Fault = &record.Fault{Kind: Crash, From: f.From, To: record.Forever}
	}
	f.due = node.Never
}

func (n *faultyNode) Close() { n.inner.Close() }

func (n *faultyNode) NotifyFramesLost() { n.inner.NotifyFramesLost() }

// Receive drops frames during a crash. It also applies an actuator's faults, since an actuator
// sends nothing: the actuator then receives wrong values, or receives them at the wrong time.
func (n *faultyNode) Receive(frame []byte, at time.Duration) {
	f := n.active(at)
	vl, _ := afdx.VL(frame)
	task := n.taskByOutputVL[vl]
	switch {
	case f != nil && f.Kind == Crash:
		*f.frames++
		return
	case f == nil || task == nil || Floods(f.Kind) || f.Kind == NaN:
	case f.Kind == Late:
		*f.frames++
		at += n.randomBetween(0, 2*(protospec.OwnDeadline(&task.Task)-task.Execute.To))
	case f.Kind == Early:
		*f.frames++
		earliest := task.Execute.To
		if task.Early {
			earliest = task.Round(plan.Output).Send.From
		}
		at -= n.randomBetween(0, task.Bound-earliest)
	default:
		n.scratch = append(n.scratch[:0], frame...)
		var forged fragment.Fragment
		frame = n.scratch
		if fragment.Decode(frame, &forged) && (f.Kind == Lie || n.rng.IntN(2) == 0) {
			*f.frames++
			shiftValue(forged.Data, largeOffset)
		}
	}
	n.inner.Receive(frame, at)
}

func (n *faultyNode) randomBetween(low, high time.Duration) time.Duration {
	return low + time.Duration(n.rng.Int64N(int64(max(0, high-low))+1))
}
