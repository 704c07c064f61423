// Package jobs is OsirisBFT (Kasra Jamshidi and Keval Vora) on a job's pipes. Where
// the paper has a multicast that cannot equivocate, it has an ordered pipe: in each
// window all correct nodes hear the same from a sender, or nothing.
//
// The coordinators hear only ordered pipes, and count time in cycles. So all correct
// ones write the same log without a word among themselves.
package jobs

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/topology"
)

// Signer signs as this node, and checks the coordinators' signatures.
type Signer interface {
	Sign(statement []byte) []byte
	Verify(coordinator int, statement, signature []byte) bool
}

// Config says which of a job's nodes to be.
type Config struct {
	Job     *topology.Job
	Crew    servicespec.Crew
	Service *servicespec.Service
	Period  time.Duration // as it runs
	Name    string
	App     job.App
	Signer  Signer // needed by the workers of a crew that offloads
	Run     uint64 // tells this run's signatures from another's
	// The app is told the period as planned, and cycles that count from First.
	PlannedPeriod time.Duration
	First         int64
	// Late says that the run began without this node, which then cannot coordinate.
	Late bool
	// Background, if set, runs a loop for as long as it likes, below the node's own
	// priority. Otherwise work is done in place, and ends in virtual time.
	Background func(loop func())
	Tell       func(record.ServiceEvent)
	Warn       func(message string)
}

// party is the roles of one node, each an index or -1.
type party struct{ worker, input, output int }

// Machine is a service.Machine with all of one node's roles in a job.
type Machine struct {
	Config
	party
	parties []party // by pipe: those of its source
	pipes   map[string]int
	cycle   int64

	log         *follower
	voice       voice
	coordinator *coordinator
	hands       *worker
	source      *input
	sink        *output
	parts       []any // of the app, until they are closed
}

// New makes the node's roles, and the parts of the app that they need.
func New(cfg Config) (_ *Machine, err error) {
	partyOf := func(name string) party {
		return party{
			slices.Index(cfg.Crew.Workers, name), slices.Index(cfg.Job.Inputs, name),
			slices.Index(cfg.Job.Outputs, name),
		}
	}
	m := &Machine{Config: cfg, party: partyOf(cfg.Name), pipes: map[string]int{}}
	defer func() {
		if err != nil {
			m.Stop()
		}
	}()
	for i, p := range cfg.Service.Pipes {
		if m.parties = append(m.parties, partyOf(p.Source)); p.Source == cfg.Name {
			m.pipes[p.Name] = i
		}
	}
	m.log = newFollower(m)
	if m.Crew.GroupOf(m.worker) == 0 && !cfg.Late {
		m.coordinator = newCoordinator(m)
	}
	if m.input >= 0 {
		if m.source, err = newInput(m); err != nil {
			return nil, err
		}
	}
	if m.output >= 0 {
		if m.sink, err = newOutput(m); err != nil {
			return nil, err
		}
	}
	if m.worker >= 0 {
		m.hands, err = newWorker(m)
	}
	return m, err
}

func (m *Machine) describe() job.Job {
	return job.Job{Name: m.Job.Name, Period: m.PlannedPeriod, Inputs: len(m.Job.Inputs), Outputs: len(m.Job.Outputs)}
}

// Hear implements service.Machine.
func (m *Machine) Hear(index int, message []byte) {
	switch from := m.parties[index]; m.Service.Pipes[index].Name {
	case servicespec.Log:
		m.log.hear(from.worker, message)
	case servicespec.Chunks:
		if p, ok := readPiece(message); ok && m.hands != nil && m.hands.verifier != nil {
			m.hands.verifier.receive(from.worker, p)
		}
	case servicespec.Results:
		if p, ok := readPiece(message); ok {
			m.sink.receive(from.worker, p)
		}
	case servicespec.Submit:
		for it := range items(message) {
			if m.coordinator != nil && it.tag == submitted && !m.coordinator.admit(from.input, it) {
				return
			}
		}
	case servicespec.Say:
		if index == m.pipes[servicespec.Say] {
			m.voice.heard()
		}
		for it := range items(message) {
			m.overhear(index, from, it)
		}
	}
}

func (m *Machine) overhear(index int, from party, it item) {
	if m.coordinator != nil {
		m.coordinator.hear(index, from, it)
	}
	if m.hands != nil {
		m.hands.hear(from, it)
	}
	if m.sink != nil && it.tag == verdict {
		m.sink.hear(from.worker, it)
	}
}

// Close implements service.Machine.
func (m *Machine) Close(cycle int64) {
	// The next window is heard in the next cycle, also by a host that skips its Compose.
	if m.cycle = cycle + 1; m.coordinator != nil {
		m.coordinator.close()
	}
}

// Compose implements service.Machine.
func (m *Machine) Compose(cycle int64, out service.Outbox) {
	m.cycle = cycle
	post := func(name string) func([]byte) bool {
		return func(data []byte) bool { return out.Post(service.Message{Pipe: m.pipes[name], Data: data}) }
	}
	m.log.advance()
	m.voice.begin(servicespec.SayBytes(m.Crew.F), item{tag: have, task: m.log.next})
	if m.coordinator != nil {
		m.coordinator.publish(post(servicespec.Log))
	}
	if m.source != nil {
		m.source.submit(post(servicespec.Submit))
	}
	if m.hands != nil {
		m.hands.core.collect(m.now())
	}
	m.voice.insist()
	if m.sink != nil {
		m.sink.speak()
	}
	if m.hands != nil {
		m.hands.speak(post(servicespec.Chunks), post(servicespec.Results))
	}
	post(servicespec.Say)(m.voice.message)
}

// follow takes the log's next entry.
func (m *Machine) follow(e entry, certificate []byte) {
	if e.tag == finished {
		m.voice.drop(e.task)
	}
	if m.source != nil {
		m.source.follow(e)
	}
	if m.sink != nil {
		m.sink.follow(e)
	}
	if m.hands != nil {
		m.hands.follow(e, certificate)
	}
}

// Lose says that a window may have held less than other nodes' did. A coordinator
// can then no longer write the same log as the others, and stops.
func (m *Machine) Lose() {
	if m.coordinator != nil {
		m.coordinator = nil
		m.Warn("it lost frames, and coordinates no more in this run")
	}
}

// Stop ends the work in the background, and closes the app's source and sink.
func (m *Machine) Stop() {
	if m.hands != nil {
		m.hands.core.stop()
	}
	for _, part := range slices.Backward(m.parts) {
		if err := watchdog.Close(part); err != nil {
			m.Warn("close the app: " + err.Error())
		}
	}
	m.parts = nil
}

func (m *Machine) now() time.Duration { return time.Duration(m.cycle) * m.Period }

// bytesPerCycle is how much of a result or of chunks one sender can pass on.
func (m *Machine) bytesPerCycle() int {
	return pieceBytes * m.Service.Pipes[len(m.Service.Pipes)-1].Frames
}

// statement is what coordinators sign when they assign a task.
func (m *Machine) statement(task uint64, executor, group int) []byte {
	var w codec.Writer
	w.Bytes([]byte(m.Service.Name))
	w.Uint(m.Run)
	w.Uint(task)
	w.Int(executor)
	w.Int(group)
	return w
}
