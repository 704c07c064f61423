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
	Roles   servicespec.JobRoles
	Service *servicespec.Service
	Period  time.Duration // the period in this run, which may be longer than planned
	Name    string
	App     job.App
	Signer  Signer // needed only by workers, and only if tasks go to executors
	RunID   uint64 // distinguishes this run's signatures from those of other runs
	// The app sees the planned period, and cycles that count from FirstCycle.
	PlannedPeriod time.Duration
	FirstCycle    int64
	// JoinedLate is set if the run began without this node, which then cannot be a coordinator.
	JoinedLate bool
	// Background, if set, runs a long-lived loop below the node's own priority. Otherwise
	// the app is called synchronously, and its calls end in virtual time.
	Background func(loop func())
	Record     func(record.ServiceEvent)
	Warn       func(message string)
}

// nodeRoles holds a node's index among the job's workers, inputs and outputs, or -1 where it has no such role.
type nodeRoles struct{ workerIndex, inputIndex, outputIndex int }

// Machine runs all of one node's roles in a job. It implements service.Machine.
type Machine struct {
	Config
	nodeRoles
	rolesByPipe []nodeRoles    // the roles of each pipe's source
	pipeByName  map[string]int // the pipes on which this node sends
	cycle       int64

	logFollower *follower
	sender      orderedSender
	coordinator *coordinator
	workerRole  *worker
	inputRole   *input
	outputRole  *output
	appParts    []any // the app's source and sink, which Stop closes
}

// New makes the node's roles, and the parts of the app that they need.
func New(cfg Config) (_ *Machine, err error) {
	rolesOf := func(name string) nodeRoles {
		return nodeRoles{
			workerIndex: slices.Index(cfg.Roles.Workers, name),
			inputIndex:  slices.Index(cfg.Job.Inputs, name),
			outputIndex: slices.Index(cfg.Job.Outputs, name),
		}
	}
	m := &Machine{Config: cfg, nodeRoles: rolesOf(cfg.Name), pipeByName: map[string]int{}}
	defer func() {
		if err != nil {
			m.Stop()
		}
	}()
	for i, p := range cfg.Service.Pipes {
		m.rolesByPipe = append(m.rolesByPipe, rolesOf(p.Source))
		if p.Source == cfg.Name {
			m.pipeByName[p.Name] = i
		}
	}
	m.logFollower = newFollower(m)
	if m.Roles.GroupOf(m.workerIndex) == 0 && !cfg.JoinedLate {
		m.coordinator = newCoordinator(m)
	}
	if m.inputIndex >= 0 {
		if m.inputRole, err = newInput(m); err != nil {
			return nil, err
		}
	}
	if m.outputIndex >= 0 {
		if m.outputRole, err = newOutput(m); err != nil {
			return nil, err
		}
	}
	if m.workerIndex >= 0 {
		m.workerRole, err = newWorker(m)
	}
	return m, err
}

func (m *Machine) jobInfo() job.Job {
	return job.Job{Name: m.Job.Name, Period: m.PlannedPeriod, Inputs: len(m.Job.Inputs), Outputs: len(m.Job.Outputs)}
}

// Receive implements service.Machine.
func (m *Machine) Receive(index int, message []byte) {
	switch from := m.rolesByPipe[index]; m.Service.Pipes[index].Name {
	case servicespec.Log:
		m.logFollower.receive(from.workerIndex, message)
	case servicespec.Chunks:
		if p, ok := readPiece(message); ok && m.workerRole != nil && m.workerRole.verifier != nil {
			m.workerRole.verifier.receivePiece(from.workerIndex, p)
		}
	case servicespec.Results:
		if p, ok := readPiece(message); ok {
			m.outputRole.receivePiece(from.workerIndex, p)
		}
	case servicespec.Submit:
		for it := range items(message) {
			if m.coordinator != nil && it.tag == tagSubmit && !m.coordinator.admit(from.inputIndex, it) {
				return
			}
		}
	case servicespec.Control:
		if index == m.pipeByName[servicespec.Control] {
			m.sender.acknowledge()
		}
		for it := range items(message) {
			m.dispatchItem(index, from, it)
		}
	}
}

func (m *Machine) dispatchItem(index int, from nodeRoles, it item) {
	if m.coordinator != nil {
		m.coordinator.handleItem(index, from, it)
	}
	if m.workerRole != nil {
		m.workerRole.handleItem(from, it)
	}
	if m.outputRole != nil && it.tag == tagVerdict {
		m.outputRole.handleVerdict(from.workerIndex, it)
	}
}

// Close implements service.Machine.
func (m *Machine) Close(cycle int64) {
	// Advance the cycle here too, because a host that stalls may skip the next Compose.
	m.cycle = cycle + 1
	if m.coordinator != nil {
		m.coordinator.endCycle()
	}
}

// Compose implements service.Machine.
func (m *Machine) Compose(cycle int64, out service.Outbox) {
	m.cycle = cycle
	post := func(name string) func([]byte) bool {
		return func(data []byte) bool { return out.Post(service.Message{Pipe: m.pipeByName[name], Data: data}) }
	}
	m.logFollower.advance()
	m.sender.begin(servicespec.ControlBytes(m.Roles.F), item{tag: tagLogLength, task: m.logFollower.next})
	if m.coordinator != nil {
		m.coordinator.publish(post(servicespec.Log))
	}
	if m.inputRole != nil {
		m.inputRole.submit(post(servicespec.Submit))
	}
	if m.workerRole != nil {
		m.workerRole.appQueue.runCallbacks(m.now())
	}
	m.sender.retransmit()
	if m.outputRole != nil {
		m.outputRole.reportNegligentLeaders()
	}
	if m.workerRole != nil {
		m.workerRole.sendMessages(post(servicespec.Chunks), post(servicespec.Results))
	}
	post(servicespec.Control)(m.sender.message)
}

// applyEntry passes the log's next entry to each of the node's roles.
func (m *Machine) applyEntry(e entry, certificate []byte) {
	if e.tag == tagFinished {
		m.sender.drop(e.task)
	}
	if m.inputRole != nil {
		m.inputRole.applyEntry(e)
	}
	if m.outputRole != nil {
		m.outputRole.applyEntry(e)
	}
	if m.workerRole != nil {
		m.workerRole.applyEntry(e, certificate)
	}
}

// FramesLost tells the machine that it may have received less in a window than other nodes did.
// A coordinator can then no longer write the same log as the others, so it stops.
func (m *Machine) FramesLost() {
	if m.coordinator != nil {
		m.coordinator = nil
		m.Warn("frames were lost, so this node stops coordinating for the rest of the run")
	}
}

// Stop ends the work in the background, and closes the app's source and sink.
func (m *Machine) Stop() {
	if m.workerRole != nil {
		m.workerRole.appQueue.stop()
	}
	for _, part := range slices.Backward(m.appParts) {
		if err := watchdog.Close(part); err != nil {
			m.Warn("close the app: " + err.Error())
		}
	}
	m.appParts = nil
}

func (m *Machine) now() time.Duration { return time.Duration(m.cycle) * m.Period }

// bytesPerCycle is how many bytes of results or chunks one node can send in a cycle.
func (m *Machine) bytesPerCycle() int {
	return pieceBytes * m.Service.Pipes[len(m.Service.Pipes)-1].Frames
}

// assignmentStatement returns the bytes that coordinators sign when they assign a task.
func (m *Machine) assignmentStatement(task uint64, executor, group int) []byte {
	var w codec.Writer
	w.Bytes([]byte(m.Service.Name))
	w.Uint(m.RunID)
	w.Uint(task)
	w.Int(executor)
	w.Int(group)
	return w
}
