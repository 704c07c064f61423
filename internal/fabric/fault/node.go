package fault

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/plan"
)

// faultyNode stands between a correct node and its fabric, in both directions.
type faultyNode struct {
	node.Config
	inner   node.Runner
	revive  func(at time.Duration) (node.Runner, error)
	shapes  []protospec.Task
	forgers map[int]protocol.Broadcast // by task
	outbox  node.Outbox
	faults  []nodeFault
	cheats  []nodeFault // those that act on a job's records
	spoiled spoiled
	seed    uint64
	rng     *rand.Rand
	// voting holds the ids of the outputs that it receives as an actuator.
	voting  map[uint16]*record.Task
	own     []plan.Channel // those that it may send on
	scratch []byte
}

type nodeFault struct {
	*record.Fault
	frames *int64
	shapes []protospec.Task
	due    time.Duration // of what it does unprompted: a restart, or the next babble
}

// NewNode makes the node, with the faults that the run puts on it. Each fault
// counts the frames that it touches in its own element of frames.
func NewNode(cfg node.Config, seed uint64, frames []int64) (node.Runner, error) {
	n := &faultyNode{Config: cfg, seed: seed, rng: rand.New(rand.NewPCG(seed, xxhash.Sum64String(cfg.Name)))}
	for i := range cfg.Run.Tasks {
		n.shapes = append(n.shapes, protospec.Of(cfg.Plan.Topology, &cfg.Plan.Topology.Tasks[i], &cfg.Plan.Tasks[i]))
	}
	for i := range cfg.Run.Faults {
		f := nodeFault{Fault: &cfg.Run.Faults[i], shapes: n.shapes, frames: &frames[i], due: node.Never}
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
	n.voting = map[uint16]*record.Task{}
	n.forgers = map[int]protocol.Broadcast{}
	for i := range cfg.Run.Tasks {
		for _, c := range cfg.Plan.Channels {
			if c.Kind == plan.Output && c.Task == cfg.Run.Tasks[i].Name {
				n.voting[c.ArrivesAs()] = &cfg.Run.Tasks[i]
			}
		}
	}
	cfg.Intercept = func(next node.Outbox) node.Outbox {
		n.outbox = next
		return n
	}
	cfg.Tamper = n.tamper
	n.cheats = slices.DeleteFunc(slices.Clone(n.faults), func(f nodeFault) bool {
		return !propertiesOf(f.Kind).falsifiesRecords
	})
	cfg.Corrupt = func(service int, app job.App) job.App { return cheatingApp{app, n, service} }
	cfg.Host = mortal{cfg.Host, n}
	n.revive = func(at time.Duration) (node.Runner, error) {
		cfg.Resume = at
		if i := slices.IndexFunc(n.faults, func(f nodeFault) bool { return f.Kind == Twin }); i >= 0 {
			return newTwins(cfg, &n.faults[i], seed)
		}
		return node.New(cfg)
	}
	var err error
	n.inner, err = n.revive(cfg.Resume)
	return n, err
}

// mortal silences the frames of flows, which pass no outbox, during a crash.
type mortal struct {
	node.Host
	n *faultyNode
}

func (m mortal) Send(plane int, frame []byte) {
	if _, _, isFlow := fragment.DecodeFlow(frame); isFlow {
		if f := m.n.active(m.Now()); f != nil && f.Kind == Crash {
			*f.frames++
			return
		}
	}
	m.Host.Send(plane, frame)
}

// active finds the fault that acts at t. Where ranges overlap, a crash wins, and
// otherwise one is drawn. Twins act further in.
func (n *faultyNode) active(t time.Duration) (found *nodeFault) {
	seen := 0
	for i := range n.faults {
		if f := &n.faults[i]; f.Active(t) && f.Kind != Twin {
			if f.Kind == Crash {
				return f
			}
			if seen++; seen == 1 || n.rng.IntN(seen) == 0 {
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
			default:
				n.babble(f)
			}
		}
		n.inner.Advance(due)
	}
}

// restart ends a crash with a new node. If its apps will not start, it stays down.
func (n *faultyNode) restart(f *nodeFault) {
	n.inner.Close()
	if fresh, err := n.revive(f.To); err == nil {
		n.inner = fresh
	} else {
		f.Fault = &record.Fault{Kind: Crash, From: f.From, To: record.Forever}
	}
	f.due = node.Never
}

func (n *faultyNode) Close() { n.inner.Close() }

func (n *faultyNode) Lose() { n.inner.Lose() }

// Receive is where an actuator's faults act, since it sends nothing: it reads
// wrong values, or reads them at the wrong time.
func (n *faultyNode) Receive(frame []byte, at time.Duration) {
	f := n.active(at)
	vl, _ := afdx.VL(frame)
	task := n.voting[vl]
	switch {
	case f != nil && f.Kind == Crash:
		*f.frames++
		return
	case f == nil || task == nil || f.Kind == Babble:
	case f.Kind == Late:
		*f.frames++
		at += n.between(0, 2*(task.Deadline-task.Execute.To))
	case f.Kind == Early:
		*f.frames++
		at -= n.between(0, task.Bound-task.Execute.To)
	default:
		n.scratch = append(n.scratch[:0], frame...)
		var forged fragment.Fragment
		if frame = n.scratch; fragment.Decode(frame, &forged) && (f.Kind == Lie || n.rng.IntN(2) == 0) {
			*f.frames++
			shift(forged.Data, farOff)
		}
	}
	n.inner.Receive(frame, at)
}

func (n *faultyNode) between(low, high time.Duration) time.Duration {
	return low + time.Duration(n.rng.Int64N(int64(max(0, high-low))+1))
}
