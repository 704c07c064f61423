package requester

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
)

// ClientConfig describes a standalone requester and its request.
type ClientConfig struct {
	Plan *plan.Plan // the plan that the network started with
	Name string
	Host service.Host
	// Wish is nil for a requester that only reads the log.
	Wish *Wish
	// Timeout is how long to wait for other requesters, and for managers that are silent.
	Timeout time.Duration
	// Ready is called once the log has been copied, and Logged with each later entry.
	Ready  func()
	Logged func(e *ledger.Entry)
}

// Result is how a standalone requester ended.
type Result struct {
	// Unheard is set if fewer than f+1 managers sent the log or kept sending notices.
	// The outcome is then unknown.
	Unheard  bool
	Accepted bool
	Outcome  Outcome
	Entry    *ledger.Entry // the entry that decided the outcome, or nil
}

// Client is a requester that runs outside a node, for `xtplan request`. It makes one
// request or only reads the log, and stops once it has its Result.
type Client struct {
	*service.Endpoint
	Ledger *ledger.Ledger
	Result *Result

	cfg       ClientConfig
	requester *Requester
	patience  int64         // cfg.Timeout, in cycles
	heard     map[int]int64 // by pipe: the value of elapsedCycles at the last notice
	age       int64
	ready     bool
	accepted  bool
	lapses    int64 // the value of elapsedCycles at which a timed-out request counts as lapsed, or 0
}

// NewClient makes a standalone requester that starts at the host's present time.
func NewClient(cfg ClientConfig) *Client {
	management := &servicespec.Services(cfg.Plan.Topology)[0]
	period := cfg.Plan.Services[0].Period
	c := &Client{cfg: cfg, requester: New(cfg.Plan, management, cfg.Name), heard: map[int]int64{}}
	c.Ledger = c.requester.Ledger
	c.requester.Logged = c.logged
	c.patience = int64((cfg.Timeout + period - 1) / period)
	c.Endpoint = service.New(service.Config{
		Plan:    cfg.Plan,
		Service: management,
		Name:    cfg.Name,
		Host:    cfg.Host,
		Machine: machine{c},
		From:    cfg.Host.Now(),
		Until:   service.Never,
	})
	return c
}

// Next implements node.Runner.
func (c *Client) Next() time.Duration {
	if c.Result != nil {
		return service.Never
	}
	return c.Endpoint.Next()
}

// graceCycles is how many cycles the managers may need to log a request after it was last
// sent: each may have a turn as leader, and the entry must be approved and announced.
func (c *Client) grace() int64 { return int64(len(c.cfg.Plan.Topology.Managers.Nodes)) + 4 }

func (c *Client) ask(patience int64) {
	w := *c.cfg.Wish
	w.Patience = patience
	w.Done = func(o Outcome, e *ledger.Entry) {
		if o == Lapsed {
			c.lapses = c.age + c.grace()
		} else {
			c.end(Result{Outcome: o, Entry: e})
		}
	}
	c.requester.Ask(w)
}

func (c *Client) end(r Result) {
	r.Accepted = c.accepted
	if c.Result == nil {
		c.Result = &r
	}
}

func (c *Client) logged(_ int, e *ledger.Entry) {
	if !c.ready || c.Result != nil || c.cfg.Wish == nil {
		return
	}
	c.cfg.Logged(e)
	switch mine := e.Request == c.cfg.Wish.Request; {
	case mine && e.Kind == ledger.Refused && c.lapses > 0:
		c.end(Result{Outcome: Refused, Entry: e})
	case mine && e.Kind == ledger.Accepted:
		c.accepted = true
		if c.lapses > 0 {
			c.lapses = 0
			c.ask(c.grace())
		}
	}
}

// managersSilent reports whether at most f managers sent a notice within the timeout.
func (c *Client) silent() bool {
	speaking := 0
	for _, age := range c.heard {
		if c.age-age <= max(c.patience, c.grace()) {
			speaking++
		}
	}
	return speaking <= c.cfg.Plan.Topology.Tolerate.Nodes
}

// standaloneMachine implements service.Machine for a Standalone, whose own methods implement node.Runner.
type machine struct{ c *Client }

func (m machine) Hear(pipe int, message []byte) {
	m.c.heard[pipe] = m.c.age
	m.c.requester.Hear(pipe, message)
}

func (m machine) Compose(cycle int64, out service.Outbox) { m.c.requester.Compose(cycle, out) }

func (m machine) Close(cycle int64) {
	c := m.c
	c.age++
	if !c.ready && c.requester.Current() {
		c.begin()
	}
	c.requester.Close(cycle)
	switch {
	case !c.ready && c.age > max(c.patience, c.grace()), c.ready && c.silent():
		c.end(Result{Unheard: true})
	case c.lapses > 0 && c.age >= c.lapses:
		c.end(Result{Outcome: Lapsed})
	}
}

func (c *Client) begin() {
	c.ready = true
	if c.cfg.Wish == nil {
		c.end(Result{})
		return
	}
	c.accepted = c.Ledger.Current != nil && c.Ledger.Current.Request == c.cfg.Wish.Request
	c.cfg.Ready()
	c.ask(c.patience)
}
