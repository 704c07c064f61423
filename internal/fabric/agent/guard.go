package agent

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
)

// GuardConfig describes one switch's guard on a real host.
type GuardConfig struct {
	guard.Config
	Clock Clock
	// Record, if set, is called for each table that is installed. It must not retain the event.
	Record func(*record.Event)
	// Run, if set, gives the guard's start and end and its injected faults. Frames then
	// counts the frames that each fault affects. Without Run, the guard runs until cancelled.
	Run    *record.Run
	Frames []int64
}

// GuardPort is a guard's end of the cable to its switch. Task outputs have their own
// socket, because the kernel blocks a thread that replaces a table for milliseconds.
type GuardPort struct {
	Tables, Outputs Socket
	sockets         []*afpacket.Socket
}

// OpenGuardPort opens an interface in the calling thread's namespace for the guard
// that cfg describes. Outputs is nil unless the guard votes on an actuator's outputs.
func OpenGuardPort(iface string, cfg guard.Config) (*GuardPort, error) {
	p := &GuardPort{}
	fields := []*Socket{&p.Tables}
	if guard.NewOutputVoter(cfg.Plan, cfg.Switch, nil) != nil {
		fields = append(fields, &p.Outputs)
	}
	name := servicespec.GuardName(cfg.Plan.Switches[cfg.Switch].Name)
	bufferBytes, sendBytes := BufferSize(cfg.Plan, name), wire.SendFrames(cfg.Plan, name)*kernelBytesPerFrame
	for _, field := range fields {
		socket, err := afpacket.Open([]string{iface}, bufferBytes)
		if err != nil {
			p.Close()
			return nil, err
		}
		*field = singleInterfaceSocket{socket}
		p.sockets = append(p.sockets, socket)
		if err := socket.GrowSendBuffers(sendBytes); err != nil {
			p.Close()
			return nil, err
		}
	}
	return p, nil
}

// Close closes the sockets.
func (p *GuardPort) Close() {
	for _, socket := range p.sockets {
		_ = socket.Close() // nothing is left to send
	}
}

// singleInterfaceSocket ignores the plane given to Send, and uses its only interface.
type singleInterfaceSocket struct{ Socket }

func (s singleInterfaceSocket) Send(_ int, frame []byte) error { return s.Socket.Send(0, frame) }

// RunGuard runs a guard until ctx is cancelled or the run ends. Save, Install and
// Record are called from one goroutine; Warn may be called from two.
func RunGuard(ctx context.Context, port *GuardPort, cfg GuardConfig) error {
	tables := &Loop{
		Socket:               port.Tables,
		Clock:                cfg.Clock,
		Warn:                 cfg.Warn,
		WakeOnFrame:          true,
		firstFrameClockCheck: newFirstFrameClockCheck(cfg.Plan, cfg.Warn),
	}
	runner, err := cfg.newTableVoterRunner(guardHost{tables, cfg.Record})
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
		l := &Loop{Socket: port.Outputs, Clock: cfg.Clock, Warn: cfg.Warn, WakeOnFrame: true}
		drive(l, cfg.newOutputVoterRunner(l))
	}
	return group.Wait()
}

func (cfg GuardConfig) newTableVoterRunner(host node.Host) (node.Runner, error) {
	if cfg.Run == nil {
		return reconfig.NewGuard(cfg.Config, host, cfg.Clock.Now(), node.Never)
	}
	save := cfg.Save
	cfg.Save = func(m guard.SavedState) error { // a guard that restarts after a fault starts from the saved state
		err := save(m)
		if err == nil {
			cfg.Saved = m
		}
		return err
	}
	start := func(from time.Duration) (node.Runner, error) {
		return reconfig.NewGuard(cfg.Config, host, from, cfg.Run.End())
	}
	return fault.NewGuard(cfg.Plan.Switches[cfg.Switch].Name, cfg.Run, cfg.Frames, start)
}

// guardHost adapts a Loop to node.Host for a guard.
type guardHost struct {
	*Loop
	record func(*record.Event)
}

func (h guardHost) Record(e *record.Event) {
	if h.record != nil {
		h.record(e)
	}
}

// outputVoterRunner adapts the guard's voter on task outputs to node.Runner. The
// voter only reacts to frames, so its one scheduled step is the end of the run.
type outputVoterRunner struct {
	voter   *guard.OutputVoter
	end     time.Duration
	outages []record.Fault // the unguard faults, during which frames are ignored
}

func (cfg GuardConfig) newOutputVoterRunner(l *Loop) *outputVoterRunner {
	o := &outputVoterRunner{voter: guard.NewOutputVoter(cfg.Plan, cfg.Switch, l), end: node.Never - 1}
	if cfg.Run != nil {
		o.end = min(o.end, cfg.Run.End())
		o.outages = slices.DeleteFunc(slices.Clone(cfg.Run.Faults), func(f record.Fault) bool {
			return f.Kind != fault.Unguard || f.Name != cfg.Plan.Switches[cfg.Switch].Name
		})
	}
	return o
}

func (o *outputVoterRunner) Next() time.Duration { return o.end }

func (o *outputVoterRunner) Advance(until time.Duration) {
	if until >= o.end {
		o.end = node.Never
	}
}

func (o *outputVoterRunner) Receive(frame []byte, at time.Duration) {
	if !slices.ContainsFunc(o.outages, func(f record.Fault) bool { return f.From <= at && at < f.To }) {
		o.voter.Receive(frame, at)
	}
}

func (*outputVoterRunner) NotifyFramesLost() {}

func (*outputVoterRunner) Close() {}
