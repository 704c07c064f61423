// Package manager is Midir's service loop (Gouveia, Völp and Esteves-Verissimo,
// 2022, section 7) applied to a network. The managers agree on a log, and then vote at the
// switches' guards for the tables that are derived from the log.
//
// The paper keeps its logs behind a voter that cannot fail. Here each manager has
// its own copy, and counts the other managers' approvals itself. The approvals arrive
// over ordered pipes, so all correct managers count the same ones.
package manager

import (
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/planner/plan"
)

// Store keeps the log and its plans across a restart. An implementation reports its own failures.
type Store interface {
	Entries() [][]byte
	// SaveEntry stores the entry at index, and discards any later entries.
	SaveEntry(index int, entry []byte)
	LoadPlan(digest codec.Digest) (message.PackedPlan, bool)
	SavePlan(message.PackedPlan)
}

// Config describes one manager.
type Config struct {
	Plan    *plan.Plan           // the plan that the network started with
	Service *servicespec.Service // the management service
	Name    string
	Store   Store // may be nil
	// Background, if set, runs slow work on another goroutine. Otherwise the work is done synchronously.
	Background func(work func())
	// OnEntry is called with each new log entry, and OnVote with each table before the first vote for it.
	OnEntry func(l *ledger.Ledger, e *ledger.Entry)
	OnVote  func(sw int, version uint64, table codec.Digest)
}

// Manager is one replica of the management service. It implements service.Machine.
type Manager struct {
	cfg               Config
	self              int
	f                 int
	ledger            *ledger.Ledger
	follower          *message.Follower
	plans             planCache
	guards            []guardState // by switch
	senderByPipe      []int        // each source's index among the managers, requesters or guards
	consensusMessages []received[message.ConsensusMessage]
	requestMessages   []received[message.RequestMessage]

	pendingProposal []byte // the last cycle's proposal, if it can still be approved
	active          bool   // whether the manager received the last cycle and has no evidence of a longer log
	cycle           int64
	sendBuffer      codec.Writer

	consensusPipe, noticePipe, votePipe int
}

// received is the latest message on an ordered pipe. It counts only in the cycle in which it arrived.
type received[T any] struct {
	message      T
	buffer       []byte
	cycle        int64
	inOpenWindow bool // whether it arrived in the window that is still open
}

// New makes a manager, and restores its log from the store.
func New(cfg Config) *Manager {
	topo := cfg.Plan.Topology
	managers := topo.Managers.Nodes
	m := &Manager{
		cfg:               cfg,
		f:                 topo.Tolerate.Nodes,
		ledger:            ledger.New(cfg.Plan),
		follower:          message.NewFollower(len(managers), topo.Tolerate.Nodes),
		consensusMessages: make([]received[message.ConsensusMessage], len(managers)),
		requestMessages:   make([]received[message.RequestMessage], len(topo.Managers.Requesters)),
		consensusPipe:     cfg.Service.Find(servicespec.Consensus, cfg.Name),
		noticePipe:        cfg.Service.Find(servicespec.Notice, cfg.Name),
		votePipe:          cfg.Service.Find(servicespec.Vote, cfg.Name),
		senderByPipe:      make([]int, len(cfg.Service.Pipes)),
	}
	var guards []string
	for _, sw := range cfg.Plan.Switches {
		guards = append(guards, servicespec.GuardName(sw.Name))
		m.guards = append(m.guards, newGuardState(len(managers)))
	}
	for name, sources := range map[string][]string{
		servicespec.Request:   topo.Managers.Requesters,
		servicespec.Consensus: managers,
		servicespec.Notice:    managers,
		servicespec.Report:    guards,
	} {
		for index, sender := range message.SenderIndexByPipe(cfg.Service, name, sources) {
			m.senderByPipe[index] = sender
		}
	}
	m.self = m.senderByPipe[m.consensusPipe]
	m.plans = newPlanCache(cfg, len(m.consensusMessages)+len(m.requestMessages))
	if cfg.Store != nil {
		for _, entry := range cfg.Store.Entries() {
			if m.ledger.Append(entry) == nil {
				break
			}
		}
	}
	return m
}

// Receive implements service.Machine.
func (m *Manager) Receive(index int, message []byte) {
	switch from := m.senderByPipe[index]; m.cfg.Service.Pipes[index].Name {
	case servicespec.Request:
		h := &m.requestMessages[from]
		h.buffer = append(h.buffer[:0], message...)
		h.inOpenWindow = h.message.Parse(h.buffer, len(m.cfg.Plan.Topology.Nodes))
		h.cycle = 0
	case servicespec.Consensus:
		h := &m.consensusMessages[from]
		h.buffer = append(h.buffer[:0], message...)
		h.inOpenWindow, h.cycle = h.message.Parse(h.buffer), 0
	case servicespec.Notice:
		m.follower.Receive(from, message)
	case servicespec.Report:
		m.guards[from].receiveReport(message, m.cycle)
	}
}

// receivedIn yields each sender's index and message, for the messages that arrived in that cycle.
func receivedIn[T any](all []received[T], cycle int64) func(yield func(int, *T) bool) {
	return func(yield func(int, *T) bool) {
		for i := range all {
			if all[i].cycle == cycle && !yield(i, &all[i].message) {
				return
			}
		}
	}
}

// assignCycle marks the messages of the window that has just closed with its cycle.
func assignCycle[T any](all []received[T], cycle int64) {
	for i := range all {
		if all[i].inOpenWindow {
			all[i].cycle, all[i].inOpenWindow = cycle, false
		}
	}
}

// Close implements service.Machine.
func (m *Manager) Close(cycle int64) {
	if m.cycle == 0 {
		for i := range m.guards {
			m.guards[i].lastReportCycle = cycle // a guard's silence is counted from this manager's first cycle
		}
	}
	m.cycle = cycle
	assignCycle(m.consensusMessages, cycle)
	assignCycle(m.requestMessages, cycle)
	m.closeConsensusRound()
	m.fetchPlans()
}

// Compose implements service.Machine.
func (m *Manager) Compose(cycle int64, out service.Outbox) {
	send := func(pipe int, write func(*codec.Writer)) {
		m.sendBuffer = m.sendBuffer[:0]
		write(&m.sendBuffer)
		if len(m.sendBuffer) > 0 {
			out.Post(service.Message{Pipe: pipe, Data: m.sendBuffer})
		}
	}
	// After a stall, the manager's state may be too old to act on.
	m.active = m.active && m.cycle == cycle-1
	send(m.consensusPipe, m.consensusMessage(cycle).Write)
	if m.active {
		send(m.noticePipe, m.notice().Write)
		send(m.votePipe, m.writeBallots)
	}
}
