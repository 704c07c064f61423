// Package guard is Midir's T2H2 for a switch: the only way in which the network
// can change its table. It knows a manager by the channel on which a vote came.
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

// Memory is what a guard keeps across a restart.
type Memory struct {
	Seq   uint64
	Table []byte // nil while the plan's own is in force
}

// Config fits a guard to its switch, which already has the table of Memory.
type Config struct {
	Plan   *plan.Plan // that the network started with
	Switch int        // index into its switches
	Memory Memory
	// Save makes a Memory last. Install swaps the switch's table in one step.
	Save    func(Memory) error
	Install func(t Table, digest codec.Digest) error
	Warn    func(message string)
}

// Guard is a service.Machine.
type Guard struct {
	cfg      Config
	voter    *voter.Voter
	managers map[int]int // by pipe
	report   int         // its pipe
	version  uint64
	base     uint64 // the version when the present vote began
	message  codec.Writer
}

// New makes the guard of a plan with managers. Management is its service.
func New(cfg Config, management *servicespec.Service) (*Guard, error) {
	topo := cfg.Plan.Topology
	sw := &cfg.Plan.Switches[cfg.Switch]
	g := &Guard{
		cfg:      cfg,
		managers: map[int]int{},
		report:   management.Find(servicespec.Report, servicespec.Guard(sw.Name)),
	}
	for i, name := range topo.Managers.Nodes {
		g.managers[management.Find(servicespec.Vote, name)] = i
	}
	g.voter = voter.New(len(g.managers), topo.Tolerate.Nodes, MaxTableBytes,
		topo.Managers.Voter == topology.SingleBuffer)
	g.voter.Open(cfg.Memory.Seq)
	table, err := cfg.Memory.InForce(sw)
	g.version, g.base = table.Version, table.Version
	return g, err
}

// InForce is the table that the switch is to have.
func (m Memory) InForce(sw *plan.Switch) (Table, error) {
	if m.Table == nil {
		return Table{Rules: sw.Rules}, nil
	}
	return ParseTable(m.Table, sw)
}

// Hear counts the ballots for this switch.
func (g *Guard) Hear(pipe int, message []byte) {
	from, isManager := g.managers[pipe]
	for r := codec.Read(message); isManager && r.More(); {
		if to, ballot := ReadBallot(&r); r.OK() && to == g.cfg.Switch {
			g.cast(from, ballot)
		}
	}
}

func (g *Guard) cast(from int, ballot voter.Ballot) {
	seq := g.voter.Seq
	if won := g.voter.Cast(from, ballot); won != nil {
		if err := g.apply(won, seq+1); err != nil {
			g.cfg.Warn(fmt.Sprintf("vote %d was won, but its table is not in force: %v", seq, err))
		}
	}
	if g.voter.Seq == seq {
		return
	}
	if g.base = g.version; g.cfg.Memory.Seq != g.voter.Seq {
		if err := g.save(Memory{g.voter.Seq, g.cfg.Memory.Table}); err != nil {
			g.cfg.Warn(fmt.Sprintf("the sequence number would not outlast a restart: %v", err))
		}
	}
}

// apply saves first, so that a restart never brings back an older table than the
// one that the managers were told of.
func (g *Guard) apply(proposal []byte, next uint64) error {
	table, err := ParseTable(proposal, &g.cfg.Plan.Switches[g.cfg.Switch])
	if err != nil {
		return err
	}
	if table.Version <= g.version {
		return fmt.Errorf("it has version %d, and the switch already has %d", table.Version, g.version)
	}
	before := g.cfg.Memory.Table
	if err := g.save(Memory{next, slices.Clone(proposal)}); err != nil {
		return err
	}
	if err := g.cfg.Install(table, codec.Sum(proposal)); err != nil {
		_ = g.save(Memory{next, before}) // if this fails too, a restart tries the table again
		return err
	}
	g.version = table.Version
	return nil
}

func (g *Guard) save(m Memory) error {
	err := g.cfg.Save(m)
	if err == nil {
		g.cfg.Memory = m
	}
	return err
}

// Compose shows the voter to the managers.
func (g *Guard) Compose(cycle int64, out service.Outbox) {
	g.message = g.message[:0]
	(&Report{Cycle: cycle, Version: g.version, Base: g.base, State: g.voter.State}).Write(&g.message)
	out.Post(service.Message{Pipe: g.report, Data: g.message})
}

// Close has nothing to do: votes keep no window.
func (*Guard) Close(int64) {}
