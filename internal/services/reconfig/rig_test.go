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
	plan        *plan.Plan
	service     *servicespec.Service
	cycle       int64
	machines    map[string]service.Machine // a machine that is missing is down
	stores      map[string]manager.Store
	logs        map[string]*ledger.Ledger // by manager
	guardStates []guard.SavedState
	tables      []installedTable
	// overrides replaces the message on a pipe, by "source/pipe". Returning nil sends nothing.
	overrides map[string]func(original []byte) []byte
	posted    map[int][]byte
}

type installedTable struct {
	sw *plan.Switch
	guard.Table
}

func newRig(t testing.TB, p *plan.Plan) *rig {
	r := &rig{
		TB:          t,
		plan:        p,
		service:     &servicespec.Services(p.Topology)[0],
		cycle:       6000,
		guardStates: make([]guard.SavedState, len(p.Switches)),
		machines:    map[string]service.Machine{},
		stores:      map[string]manager.Store{},
		logs:        map[string]*ledger.Ledger{},
		overrides:   map[string]func([]byte) []byte{},
		posted:      map[int][]byte{},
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
				OnEntry: func(l *ledger.Ledger, _ *ledger.Entry) { r.logs[name] = l },
				OnVote:  func(int, uint64, codec.Digest) {},
			})
		default:
			r.machines[name] = requester.New(r.plan, r.service, name)
		}
	}
}

func (r *rig) startGuard(name string, sw int) {
	g, err := guard.New(guard.Config{
		Plan: r.plan, Switch: sw, Saved: r.guardStates[sw], Warn: func(string) {},
		Save: func(m guard.SavedState) error {
			r.guardStates[sw] = m
			return nil
		},
		Install: func(t guard.Table, _ codec.Digest) error {
			r.tables = append(r.tables, installedTable{&r.plan.Switches[sw], t})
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
		if override := r.overrides[p.Source+"/"+p.Name]; override != nil && servicespec.IsGuard(p.Source) == guards {
			message = override(message)
		}
		for _, to := range p.Destinations {
			if m := r.machines[to]; m != nil && message != nil {
				m.Receive(i, message)
			}
		}
	}
}

// answer is the outcome that the first of a request's requesters gets.
type answer struct{ outcome, reason string }

func (r *rig) submit(request requester.Request, by ...string) *answer {
	a := &answer{}
	request.TimeoutCycles = 2000
	request.Done = func(o requester.Outcome, e *ledger.Entry) {
		a.outcome = o.String()
		if e != nil {
			a.reason = e.Reason
		}
	}
	for _, name := range by {
		r.machines[name].(*requester.Requester).Submit(request)
		request.Done = nil
	}
	return a
}

// runRequest has q1 and q2 make a request, and runs until it has been answered and has ended.
func (r *rig) runRequest(request requester.Request) answer {
	a := r.submit(request, "q1", "q2")
	for a.outcome == "" {
		r.run(1)
	}
	r.run(2)
	return *a
}

func (r *rig) wantGranted(requests ...requester.Request) {
	r.Helper()
	for _, request := range requests {
		if a := r.runRequest(request); a.outcome != "granted" {
			r.Fatalf("%s: %v", r.logs["m2"].FormatRequest(request.Request), a)
		}
	}
}

func (r *rig) nodeRequest(verb ledger.Verb, node string) requester.Request {
	index := slices.IndexFunc(r.plan.Topology.Nodes, func(n topology.Node) bool { return n.Name == node })
	return requester.Request{Request: ledger.Request{Verb: verb, Node: index}}
}

// quarantineAndRestore quarantines a node and restores it, that many times.
func (r *rig) quarantineAndRestore(node string, times int) {
	r.Helper()
	for range times {
		r.wantGranted(r.nodeRequest(ledger.Quarantine, node), r.nodeRequest(ledger.Restore, node))
	}
}

// successor returns a plan with routes through the given cross-link positions.
func (r *rig) successor(at string) *plan.Plan {
	r.Helper()
	m, more := r.plan.Topology.Managers, ""
	if len(m.Guarded) > 0 {
		more = "guarded: [" + m.Guarded[0] + "]"
	}
	next, err := transition.Successor(r.plan, ring{f: 1, crossLinks: at, managerKeys: more}.route(r))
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

func (r *rig) installRequest(p *plan.Plan) requester.Request {
	return r.installFileRequest(fileOf(r, p))
}

func (r *rig) installFileRequest(file []byte) requester.Request {
	packed, err := message.Pack(file)
	if err != nil {
		r.Fatal(err)
	}
	return requester.Request{Request: ledger.Request{Verb: ledger.Install, Plan: packed.Digest}, PackedPlan: packed}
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

func sendNothing([]byte) []byte { return nil }

func encode(write func(*codec.Writer)) []byte {
	var request codec.Writer
	write(&request)
	return request
}

// proposal builds a manager's message that proposes a whole table in a guard's first vote.
func proposal(sw int, basis uint64, table guard.Table) []byte {
	data := table.Bytes()
	return encode(func(request *codec.Writer) {
		guard.WriteBallot(request, sw, voter.Ballot{Mark: voter.Writing, Basis: basis, Total: len(data), Data: data})
	})
}

// memoryStore is an in-memory manager.Store.
type memoryStore struct {
	entries [][]byte
	plans   map[codec.Digest]message.PackedPlan
}

func (s *memoryStore) Entries() [][]byte { return s.entries }

func (s *memoryStore) SaveEntry(index int, entry []byte) {
	s.entries = append(s.entries[:index], slices.Clone(entry))
}

func (s *memoryStore) LoadPlan(digest codec.Digest) (message.PackedPlan, bool) {
	p, ok := s.plans[digest]
	return p, ok
}

func (s *memoryStore) SavePlan(p message.PackedPlan) { s.plans[p.Digest] = p }
