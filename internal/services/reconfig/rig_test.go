package reconfig_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/manager"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// rig connects the state machines without a network, so that a test can choose
// the exact bytes that a faulty one sends.
type rig struct {
	testing.TB
	plan     *plan.Plan
	service  *servicespec.Service
	cycle    int64
	machines map[string]service.Machine // a machine that is missing is down
	stores   map[string]manager.Store
	logs     map[string]*ledger.Ledger // by manager
	memories []guard.Memory
	tables   []installed
	// overrides replaces the message on a pipe, by "source/pipe". Returning nil sends nothing.
	says   map[string]func(truth []byte) []byte
	posted map[int][]byte
}

type installed struct {
	sw *plan.Switch
	guard.Table
}

func newRig(t testing.TB, p *plan.Plan) *rig {
	r := &rig{
		TB:       t,
		plan:     p,
		service:  &servicespec.Services(p.Topology)[0],
		cycle:    6000,
		memories: make([]guard.Memory, len(p.Switches)),
		machines: map[string]service.Machine{},
		stores:   map[string]manager.Store{},
		logs:     map[string]*ledger.Ledger{},
		says:     map[string]func([]byte) []byte{},
		posted:   map[int][]byte{},
	}
	r.start(slices.Concat(p.Topology.Managers.Nodes, p.Topology.Managers.Requesters, servicespec.Guards(p.Topology))...)
	r.run(3)
	return r
}

// start restarts the named machines, with only the state that they have stored.
func (r *rig) start(names ...string) {
	for _, name := range names {
		switch {
		case servicespec.IsGuard(name):
			r.startGuard(name, switchIndex(r.plan, servicespec.SwitchOf(name)))
		case slices.Contains(r.plan.Topology.Managers.Nodes, name):
			r.logs[name] = ledger.New(r.plan)
			r.machines[name] = manager.New(manager.Config{
				Plan:    r.plan,
				Service: r.service,
				Name:    name,
				Store:   r.stores[name],
				Logged:  func(l *ledger.Ledger, _ *ledger.Entry) { r.logs[name] = l },
				Voted:   func(int, uint64, codec.Digest) {},
			})
		default:
			r.machines[name] = requester.New(r.plan, r.service, name)
		}
	}
}

func (r *rig) startGuard(name string, sw int) {
	g, err := guard.New(guard.Config{
		Plan: r.plan, Switch: sw, Memory: r.memories[sw], Warn: func(string) {},
		Save: func(m guard.Memory) error {
			r.memories[sw] = m
			return nil
		},
		Install: func(t guard.Table, _ codec.Digest) error {
			r.tables = append(r.tables, installed{&r.plan.Switches[sw], t})
			return nil
		},
	}, r.service)
	r.machines[name] = g
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) stop(names ...string) {
	for _, name := range names {
		delete(r.machines, name)
	}
}

func (r *rig) Post(m service.Message) bool {
	r.posted[m.Pipe] = slices.Clone(m.Data)
	if len(m.Data) > r.service.Pipes[m.Pipe].Bytes {
		r.Fatalf("%d bytes do not fit %+v", len(m.Data), r.service.Pipes[m.Pipe])
	}
	return true
}

func (r *rig) run(cycles int) {
	for range cycles {
		r.cycle++
		r.exchange(false)
		for _, m := range r.machines {
			m.Close(r.cycle)
		}
		r.exchange(true)
	}
}

// exchange delivers the messages that nodes send at the start of a cycle, or that guards send in its middle.
func (r *rig) exchange(guards bool) {
	clear(r.posted)
	for name, m := range r.machines {
		if servicespec.IsGuard(name) == guards {
			m.Compose(r.cycle, r)
		}
	}
	for i, p := range r.service.Pipes {
		message := r.posted[i]
		if say := r.says[p.Source+"/"+p.Name]; say != nil && servicespec.IsGuard(p.Source) == guards {
			message = say(message)
		}
		for _, to := range p.Destinations {
			if m := r.machines[to]; m != nil && message != nil {
				m.Hear(i, message)
			}
		}
	}
}

// answer is the outcome that the first of a request's requesters gets.
type answer struct{ outcome, reason string }

func (r *rig) ask(w requester.Wish, by ...string) *answer {
	a := &answer{}
	w.Patience = 2000
	w.Done = func(o requester.Outcome, e *ledger.Entry) {
		a.outcome = o.String()
		if e != nil {
			a.reason = e.Reason
		}
	}
	for _, name := range by {
		r.machines[name].(*requester.Requester).Ask(w)
		w.Done = nil
	}
	return a
}

// runRequest has q1 and q2 make a request, and runs until it has been answered and has ended.
func (r *rig) settle(w requester.Wish) answer {
	a := r.ask(w, "q1", "q2")
	for a.outcome == "" {
		r.run(1)
	}
	r.run(2)
	return *a
}

func (r *rig) grant(wishes ...requester.Wish) {
	r.Helper()
	for _, w := range wishes {
		if a := r.settle(w); a.outcome != "granted" {
			r.Fatalf("%s: %v", r.logs["m2"].Name(w.Request), a)
		}
	}
}

func (r *rig) wish(verb ledger.Verb, node string) requester.Wish {
	index := slices.IndexFunc(r.plan.Topology.Nodes, func(n topology.Node) bool { return n.Name == node })
	return requester.Wish{Request: ledger.Request{Verb: verb, Node: index}}
}

// quarantineAndRestore quarantines a node and restores it, that many times.
func (r *rig) toggle(node string, times int) {
	r.Helper()
	for range times {
		r.grant(r.wish(ledger.Quarantine, node), r.wish(ledger.Restore, node))
	}
}

// successor returns a plan with routes through the given cross-link positions.
func (r *rig) successor(at string) *plan.Plan {
	r.Helper()
	m, more := r.plan.Topology.Managers, ""
	if len(m.Guarded) > 0 {
		more = "guarded: [" + m.Guarded[0] + "]"
	}
	next, err := transition.Successor(r.plan, ring{f: 1, at: at, more: more}.route(r))
	if err != nil {
		r.Fatal(err)
	}
	return copyOf(r, next)
}

func fileOf(t testing.TB, p *plan.Plan) []byte {
	var file bytes.Buffer
	if err := p.Write(&file); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func copyOf(t testing.TB, p *plan.Plan) *plan.Plan {
	c, err := plan.Parse("copy", fileOf(t, p))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func (r *rig) install(p *plan.Plan) requester.Wish { return r.installFile(fileOf(r, p)) }

func (r *rig) installFile(file []byte) requester.Wish {
	parcel, err := message.Pack(file)
	if err != nil {
		r.Fatal(err)
	}
	return requester.Wish{Request: ledger.Request{Verb: ledger.Install, Plan: parcel.Digest}, Parcel: parcel}
}

func switchIndex(p *plan.Plan, name string) int {
	return slices.IndexFunc(p.Switches, func(s plan.Switch) bool { return s.Name == name })
}

func portTo(sw *plan.Switch, peer string) int {
	if i := slices.IndexFunc(sw.Ports, func(p plan.Port) bool { return p.Peer == peer }); i >= 0 {
		return sw.Ports[i].Port
	}
	return 0
}

func silence([]byte) []byte { return nil }

func written(write func(*codec.Writer)) []byte {
	var w codec.Writer
	write(&w)
	return w
}

// proposal builds a manager's message that proposes a whole table in a guard's first vote.
func proposal(sw int, basis uint64, table guard.Table) []byte {
	data := table.Bytes()
	return written(func(w *codec.Writer) {
		guard.WriteBallot(w, sw, voter.Ballot{Mark: voter.Writing, Basis: basis, Total: len(data), Data: data})
	})
}

// memoryStore is an in-memory manager.Store.
type memoryStore struct {
	entries [][]byte
	parcels map[codec.Digest]message.Parcel
}

func (s *memoryStore) Entries() [][]byte { return s.entries }

func (s *memoryStore) Keep(index int, entry []byte) {
	s.entries = append(s.entries[:index], slices.Clone(entry))
}

func (s *memoryStore) Parcel(digest codec.Digest) (message.Parcel, bool) {
	p, ok := s.parcels[digest]
	return p, ok
}

func (s *memoryStore) KeepParcel(p message.Parcel) { s.parcels[p.Digest] = p }
