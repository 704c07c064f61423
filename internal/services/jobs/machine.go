// Package jobs runs verified jobs with OsirisBFT (Kasra Jamshidi and Keval Vora): untrusted
// executors compute tasks, and groups of verifiers check the results. Section, lemma and
// algorithm numbers refer to that paper.
//
// Where the paper has a non-equivocating multicast, this package has an ordered pipe: in each
// window, all correct nodes receive the same message from a sender, or none does.
// The coordinators read only ordered pipes, and count time in cycles. So all correct
// coordinators write the same log without running consensus among themselves.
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

// Config describes one node of a job.
type Config struct {
	Job     *topology.Job
	Crew    servicespec.Crew
	Service *servicespec.Service
	Period  time.Duration // the period in this run, which may be longer than planned
	Name    string
	App     job.App
	Signer  Signer // needed only by workers, and only if tasks go to executors
	Run     uint64 // distinguishes this run's signatures from those of other runs
	// The app sees the planned period, and cycles that count from FirstCycle.
	PlannedPeriod time.Duration
	First         int64
	// JoinedLate is set if the run began without this node, which then cannot be a coordinator.
	Late bool
	// Background, if set, runs a long-lived loop below the node's own priority. Otherwise
	// the app is called synchronously, and its calls end in virtual time.
	Background func(loop func())
	Tell       func(record.ServiceEvent)
	Warn       func(message string)
}

// roles holds a node's index among the job's workers, inputs and outputs, or -1 where it has no such role.
type party struct{ worker, input, output int }

// Machine runs all of one node's roles in a job. It implements service.Machine.
type Machine struct {
	Config
	party
	parties []party        // the roles of each pipe's source
	pipes   map[string]int // the pipes on which this node sends
	cycle   int64

	log         *follower
	voice       voice
	coordinator *coordinator
	hands       *worker
	source      *input
	sink        *output
	parts       []any // the app's source and sink, which Stop closes
}

// New makes the node's roles, and the parts of the app that they need.
func New(cfg Config) (_ *Machine, err error) {
	partyOf := func(name string) party {
		return party{
			worker: slices.Index(cfg.Crew.Workers, name),
			input:  slices.Index(cfg.Job.Inputs, name),
			output: slices.Index(cfg.Job.Outputs, name),
		}
	}
	m := &Machine{Config: cfg, party: partyOf(cfg.Name), pipes: map[string]int{}}
	defer func() {
		if err != nil {
			m.Stop()
		}
	}()
	for i, p := range cfg.Service.Pipes {
		m.parties = append(m.parties, partyOf(p.Source))
		if p.Source == cfg.Name {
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
	// Advance the cycle here too, because a host that stalls may skip the next Compose.
	m.cycle = cycle + 1
	if m.coordinator != nil {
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

// applyEntry passes the log's next entry to each of the node's roles.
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

// FramesLost tells the machine that it may have received less in a window than other nodes did.
// A coordinator can then no longer write the same log as the others, so it stops.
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

// bytesPerCycle is how many bytes of results or chunks one node can send in a cycle.
func (m *Machine) bytesPerCycle() int {
	return pieceBytes * m.Service.Pipes[len(m.Service.Pipes)-1].Frames
}

// assignmentStatement returns the bytes that coordinators sign when they assign a task.
func (m *Machine) statement(task uint64, executor, group int) []byte {
	var w codec.Writer
	w.Bytes([]byte(m.Service.Name))
	w.Uint(m.Run)
	w.Uint(task)
	w.Int(executor)
	w.Int(group)
	return w
}
