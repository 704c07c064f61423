// Package guard is Midir's trusted voter (T2H2) applied to a switch. A vote at the guard is
// the only way to change the switch's table over the network. The guard identifies a manager
// by the channel on which its ballot arrived.
package guard

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// SavedState is the state that a guard keeps across a restart.
type SavedState struct {
	Seq   uint64 // the sequence number of the present vote
	Table []byte // the encoded table; nil while the switch has the table of the initial plan
}

// Config connects a guard to its switch, which must already have the saved table.
type Config struct {
	Plan   *plan.Plan // the plan that the network started with
	Switch int        // index into Plan.Switches
	Saved  SavedState
	// Save stores the state durably. Install replaces the switch's table atomically.
	Save    func(SavedState) error
	Install func(t Table, digest codec.Digest) error
	Warn    func(message string)
}

// Guard counts the managers' ballots for one switch, and installs the tables that win.
// It implements service.Machine.
type Guard struct {
	cfg           Config
	voter         *voter.Voter
	managerByPipe map[int]int
	reportPipe    int
	version       uint64 // the version of the installed table
	baseVersion   uint64 // the version when the present vote began
	sendBuffer    codec.Writer
}

// New makes a guard. The plan must have managers, and management is their service.
func New(cfg Config, management *servicespec.Service) (*Guard, error) {
	topo := cfg.Plan.Topology
	sw := &cfg.Plan.Switches[cfg.Switch]
	g := &Guard{
		cfg:           cfg,
		managerByPipe: map[int]int{},
		reportPipe:    management.Find(servicespec.Report, servicespec.GuardName(sw.Name)),
	}
	for i, name := range topo.Managers.Nodes {
		g.managerByPipe[management.Find(servicespec.Vote, name)] = i
	}
	g.voter = voter.New(len(g.managerByPipe), topo.Tolerate.Nodes, MaxTableBytes,
		topo.Managers.Voter == topology.SingleBuffer)
	g.voter.StartVote(cfg.Saved.Seq)
	table, err := cfg.Saved.CurrentTable(sw)
	g.version, g.baseVersion = table.Version, table.Version
	return g, err
}

// CurrentTable returns the table that the switch should have: the saved one, or else the plan's.
func (m SavedState) CurrentTable(sw *plan.Switch) (Table, error) {
	if m.Table == nil {
		return Table{Rules: sw.Rules}, nil
	}
	return ParseTable(m.Table, sw)
}

// Receive counts the ballots for this switch.
func (g *Guard) Receive(pipe int, message []byte) {
	from, isManager := g.managerByPipe[pipe]
	for r := codec.NewReader(message); isManager && r.More(); {
		if to, ballot := ReadBallot(&r); r.OK() && to == g.cfg.Switch {
			g.cast(from, ballot)
		}
	}
}

func (g *Guard) cast(from int, ballot voter.Ballot) {
	seq := g.voter.Seq
	if won := g.voter.Cast(from, ballot); won != nil {
		if err := g.apply(won, seq+1); err != nil {
			g.cfg.Warn(fmt.Sprintf("vote %d was won, but its table was not installed: %v", seq, err))
		}
	}
	if g.voter.Seq == seq {
		return
	}
	g.baseVersion = g.version
	if g.cfg.Saved.Seq != g.voter.Seq {
		if err := g.save(SavedState{g.voter.Seq, g.cfg.Saved.Table}); err != nil {
			g.cfg.Warn(fmt.Sprintf("the sequence number will not survive a restart: %v", err))
		}
	}
}

// apply installs a table that has won. It saves the table first, so that a restart never
// brings back an older table than the one that was reported to the managers.
func (g *Guard) apply(proposal []byte, next uint64) error {
	table, err := ParseTable(proposal, &g.cfg.Plan.Switches[g.cfg.Switch])
	if err != nil {
		return err
	}
	if table.Version <= g.version {
		return fmt.Errorf("it has version %d, and the switch already has %d", table.Version, g.version)
	}
	before := g.cfg.Saved.Table
	if err := g.save(SavedState{next, slices.Clone(proposal)}); err != nil {
		return err
	}
	if err := g.cfg.Install(table, codec.Sum(proposal)); err != nil {
		_ = g.save(SavedState{next, before}) // if this fails too, a restart tries the table again
		return err
	}
	g.version = table.Version
	return nil
}

func (g *Guard) save(m SavedState) error {
	err := g.cfg.Save(m)
	if err == nil {
		g.cfg.Saved = m
	}
	return err
}

// Compose reports the voter's state to the managers.
func (g *Guard) Compose(cycle int64, out service.Outbox) {
	g.sendBuffer = g.sendBuffer[:0]
	(&Report{Cycle: cycle, Version: g.version, BaseVersion: g.baseVersion, State: g.voter.State}).Write(&g.sendBuffer)
	out.Post(service.Message{Pipe: g.reportPipe, Data: g.sendBuffer})
}

// Close does nothing, because ballots are counted as they arrive.
func (*Guard) Close(int64) {}
