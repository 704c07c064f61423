package agent

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
)

// GuardConfig is one switch's guard on a host.
type GuardConfig struct {
	guard.Config
	Clock Clock
	// Record, if set, is lent an event for each table that is installed.
	Record func(*record.Event)
	// Run, if set, gives the guard its span and its faults, whose frames are
	// counted in Frames. Otherwise the guard serves from now on.
	Run    *record.Run
	Frames []int64
}

// GuardPort is a guard's end of the cable to its switch. Outputs have a socket of
// their own, since the kernel keeps whoever swaps a table waiting for milliseconds.
type GuardPort struct {
	Tables, Outputs Socket
	sockets         []*afpacket.Socket
}

// OpenGuardPort opens an interface of the calling thread's namespace for the
// guard that cfg describes. Outputs is nil unless it votes for an actuator.
func OpenGuardPort(iface string, cfg guard.Config) (*GuardPort, error) {
	p := &GuardPort{}
	uses := []*Socket{&p.Tables}
	if guard.NewOutputs(cfg.Plan, cfg.Switch, nil) != nil {
		uses = append(uses, &p.Outputs)
	}
	for _, use := range uses {
		socket, err := afpacket.Open([]string{iface},
			BufferSize(cfg.Plan, servicespec.Guard(cfg.Plan.Switches[cfg.Switch].Name)))
		if err != nil {
			p.Close()
			return nil, err
		}
		*use, p.sockets = onePlane{socket}, append(p.sockets, socket)
	}
	return p, nil
}

// Close frees the sockets.
func (p *GuardPort) Close() {
	for _, socket := range p.sockets {
		_ = socket.Close() // nothing is left to send
	}
}

// onePlane sends on its only interface, whichever plane that is on.
type onePlane struct{ Socket }

func (s onePlane) Send(_ int, frame []byte) error { return s.Socket.Send(0, frame) }

// RunGuard serves until ctx or the run ends. Save, Install and Record are called
// by one goroutine, and Warn by two.
func RunGuard(ctx context.Context, port *GuardPort, cfg GuardConfig) error {
	tables := &Loop{
		Socket: port.Tables,
		Clock:  cfg.Clock,
		Warn:   cfg.Warn,
		Eager:  true,
		clocks: newClockWatch(cfg.Plan, cfg.Warn),
	}
	runner, err := cfg.newRunner(guardHost{tables, cfg.Record})
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	drive := func(l *Loop, r node.Runner) {
		group.Go(func() error {
			_, err := l.Drive(ctx, r)
			return err
		})
	}
	drive(tables, runner)
	if port.Outputs != nil {
		l := &Loop{Socket: port.Outputs, Clock: cfg.Clock, Warn: cfg.Warn, Eager: true}
		drive(l, cfg.newOutputs(l))
	}
	return group.Wait()
}

func (cfg GuardConfig) newRunner(host node.Host) (node.Runner, error) {
	if cfg.Run == nil {
		return reconfig.NewGuard(cfg.Config, host, cfg.Clock.Now(), node.Never)
	}
	save := cfg.Save
	cfg.Save = func(m guard.Memory) error { // for the guard that starts after a fault
		err := save(m)
		if err == nil {
			cfg.Memory = m
		}
		return err
	}
	return fault.NewGuard(cfg.Plan.Switches[cfg.Switch].Name, cfg.Run, cfg.Frames, func(
		from time.Duration,
	) (node.Runner, error) {
		return reconfig.NewGuard(cfg.Config, host, from, cfg.Run.End())
	})
}

type guardHost struct {
	*Loop
	record func(*record.Event)
}

func (h guardHost) Record(e *record.Event) {
	if h.record != nil {
		h.record(e)
	}
}

// outputs is a node.Runner that has no step but its last.
type outputs struct {
	voter  *guard.Outputs
	end    time.Duration
	absent []record.Fault
}

func (cfg GuardConfig) newOutputs(l *Loop) *outputs {
	o := &outputs{voter: guard.NewOutputs(cfg.Plan, cfg.Switch, l), end: node.Never - 1}
	if cfg.Run != nil {
		o.end = min(o.end, cfg.Run.End())
		o.absent = slices.DeleteFunc(slices.Clone(cfg.Run.Faults), func(f record.Fault) bool {
			return f.Kind != fault.Unguard || f.Name != cfg.Plan.Switches[cfg.Switch].Name
		})
	}
	return o
}

func (o *outputs) Next() time.Duration { return o.end }

func (o *outputs) Advance(until time.Duration) {
	if until >= o.end {
		o.end = node.Never
	}
}

func (o *outputs) Receive(frame []byte, at time.Duration) {
	if !slices.ContainsFunc(o.absent, func(f record.Fault) bool { return f.From <= at && at < f.To }) {
		o.voter.Receive(frame, at)
	}
}

func (*outputs) Lose() {}

func (*outputs) Close() {}
