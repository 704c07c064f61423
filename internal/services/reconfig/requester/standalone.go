package requester

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
)

// StandaloneConfig describes a standalone requester and its request.
type StandaloneConfig struct {
	Plan *plan.Plan // the plan that the network started with
	Name string
	Host service.Host
	// Request is nil for a requester that only reads the log.
	Request *Request
	// Timeout is how long to wait for other requesters, and for managers that are silent.
	Timeout time.Duration
	// OnReady is called once the log has been copied, and OnEntry with each later entry.
	OnReady func()
	OnEntry func(e *ledger.Entry)
}

// Result is how a standalone requester ended.
type Result struct {
	// ManagersSilent is set if fewer than f+1 managers sent the log or kept sending notices.
	// The outcome is then unknown.
	ManagersSilent bool
	Accepted       bool
	Outcome        Outcome
	Entry          *ledger.Entry // the entry that decided the outcome, or nil
}

// Standalone is a requester that runs outside a node, for `xtplan request`. It makes one
// request or only reads the log, and stops once it has its Result.
type Standalone struct {
	*service.Endpoint
	Ledger *ledger.Ledger
	Result *Result

	cfg              StandaloneConfig
	requester        *Requester
	timeoutCycles    int64         // cfg.Timeout, in cycles
	lastNoticeByPipe map[int]int64 // the value of elapsedCycles at the last notice
	elapsedCycles    int64
	ready            bool
	accepted         bool
	lapsesAt         int64 // the value of elapsedCycles at which a timed-out request counts as lapsed, or 0
}

// NewStandalone makes a standalone requester that starts at the host's present time.
func NewStandalone(cfg StandaloneConfig) *Standalone {
	management := &servicespec.Services(cfg.Plan.Topology)[0]
	period := cfg.Plan.Services[0].Period
	s := &Standalone{cfg: cfg, requester: New(cfg.Plan, management, cfg.Name), lastNoticeByPipe: map[int]int64{}}
	s.Ledger = s.requester.Ledger
	s.requester.OnEntry = s.handleEntry
	s.timeoutCycles = int64((cfg.Timeout + period - 1) / period)
	s.Endpoint = service.New(service.Config{
		Plan:    cfg.Plan,
		Service: management,
		Name:    cfg.Name,
		Host:    cfg.Host,
		Machine: standaloneMachine{s},
		From:    cfg.Host.Now(),
		Until:   service.Never,
	})
	return s
}

// Next implements node.Runner.
func (s *Standalone) Next() time.Duration {
	if s.Result != nil {
		return service.Never
	}
	return s.Endpoint.Next()
}

// graceCycles is how many cycles the managers may need to log a request after it was last
// sent: each may have a turn as leader, and the entry must be approved and announced.
func (s *Standalone) graceCycles() int64 { return int64(len(s.cfg.Plan.Topology.Managers.Nodes)) + 4 }

func (s *Standalone) submit(timeoutCycles int64) {
	request := *s.cfg.Request
	request.TimeoutCycles = timeoutCycles
	request.Done = func(o Outcome, e *ledger.Entry) {
		if o == Lapsed {
			s.lapsesAt = s.elapsedCycles + s.graceCycles()
		} else {
			s.end(Result{Outcome: o, Entry: e})
		}
	}
	s.requester.Submit(request)
}

func (s *Standalone) end(r Result) {
	r.Accepted = s.accepted
	if s.Result == nil {
		s.Result = &r
	}
}

func (s *Standalone) handleEntry(_ int, e *ledger.Entry) {
	if !s.ready || s.Result != nil || s.cfg.Request == nil {
		return
	}
	s.cfg.OnEntry(e)
	switch isOwn := e.Request == s.cfg.Request.Request; {
	case isOwn && e.Kind == ledger.Refused && s.lapsesAt > 0:
		s.end(Result{Outcome: Refused, Entry: e})
	case isOwn && e.Kind == ledger.Accepted:
		s.accepted = true
		if s.lapsesAt > 0 {
			s.lapsesAt = 0
			s.submit(s.graceCycles())
		}
	}
}

// managersSilent reports whether at most f managers sent a notice within the timeout.
func (s *Standalone) managersSilent() bool {
	active := 0
	for _, lastNotice := range s.lastNoticeByPipe {
		if s.elapsedCycles-lastNotice <= max(s.timeoutCycles, s.graceCycles()) {
			active++
		}
	}
	return active <= s.cfg.Plan.Topology.Tolerate.Nodes
}

// standaloneMachine implements service.Machine for a Standalone, whose own methods implement node.Runner.
type standaloneMachine struct{ s *Standalone }

func (m standaloneMachine) Receive(pipe int, message []byte) {
	m.s.lastNoticeByPipe[pipe] = m.s.elapsedCycles
	m.s.requester.Receive(pipe, message)
}

func (m standaloneMachine) Compose(cycle int64, out service.Outbox) {
	m.s.requester.Compose(cycle, out)
}

func (m standaloneMachine) Close(cycle int64) {
	s := m.s
	s.elapsedCycles++
	if !s.ready && s.requester.UpToDate() {
		s.begin()
	}
	s.requester.Close(cycle)
	switch {
	case !s.ready && s.elapsedCycles > max(s.timeoutCycles, s.graceCycles()), s.ready && s.managersSilent():
		s.end(Result{ManagersSilent: true})
	case s.lapsesAt > 0 && s.elapsedCycles >= s.lapsesAt:
		s.end(Result{Outcome: Lapsed})
	}
}

func (s *Standalone) begin() {
	s.ready = true
	if s.cfg.Request == nil {
		s.end(Result{})
		return
	}
	s.accepted = s.Ledger.Current != nil && s.Ledger.Current.Request == s.cfg.Request.Request
	s.cfg.OnReady()
	s.submit(s.timeoutCycles)
}
