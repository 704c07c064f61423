package jobs

import (
	"bytes"
	"context"
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/topology"
)

// rig connects a job's machines by pipes that give only their guaranteed properties, so that
// a test can make a faulty node send anything. The nodes are in, out1…, e1… and v1….
type rig struct {
	f, executors, groups, outputs int // each at least 1
	app                           job.App
	tasks                         [][]byte
	timeout                       time.Duration
	// These hooks change a node's records, the items on its ordered pipe, and a message on a direct pipe.
	alterRecords map[string]func(records [][]byte) [][]byte
	alterItems   map[string]func(sent []item) []item
	alterMessage func(p *servicespec.Pipe, to string, message []byte) []byte

	t        testing.TB
	service  *servicespec.Service
	names    []string
	machines map[string]*Machine
	cycle    int64
	posted   [][][]byte // by pipe
	events   []record.Event
	warnings []string
	expected map[uint64][][]byte
	results  []map[uint64]job.Result // by output
}

const period = 25 * time.Millisecond

// rootsTask builds a task of the built-in app. A large one takes several chunks.
func rootsTask(kind job.Kind, add, count int) []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16([]byte{byte(kind)}, uint16(add)), uint16(count))
}

const small, large = 5, 4000

func makeTasks(tasks, count int) (all [][]byte) {
	for i := range tasks {
		all = append(all, rootsTask(job.Update|job.Compute, 1000+i, count))
	}
	return all
}

func numbered(prefix string, count int) (names []string) {
	for i := range max(1, count) {
		names = append(names, fmt.Sprint(prefix, i+1))
	}
	return names
}

func (r *rig) start(t testing.TB) *rig {
	r.t = t
	r.f = max(1, r.f)
	r.machines = map[string]*Machine{}
	r.cycle = 1000
	if r.app == nil {
		r.app = builtin.Roots{}
	}
	topo := &topology.Topology{Jobs: []topology.Job{{
		Name:      "j",
		Protocol:  topology.Verified,
		Inputs:    []string{"in"},
		Outputs:   numbered("out", r.outputs),
		Executors: numbered("e", r.executors),
		Verifiers: slices.Collect(slices.Chunk(numbered("v", max(1, r.groups)*(2*r.f+1)), 2*r.f+1)),
		Period:    period,
		Rate:      5e6,
		Timeout:   max(r.timeout, 10*period),
	}}}
	topo.Tolerate.Nodes = r.f
	r.service = &servicespec.Services(topo)[0]
	r.names = r.service.Nodes()
	for range topo.Jobs[0].Outputs {
		r.results = append(r.results, map[uint64]job.Result{})
	}
	for _, name := range r.names {
		r.boot(Config{
			Job:     &topo.Jobs[0],
			Roles:   servicespec.JobRolesOf(topo, &topo.Jobs[0]),
			Service: r.service,
			Period:  period,
			Name:    name,
			App:     &scriptedApp{App: r.app, r: r, name: name},
			Signer:  fakeSigner(name),
			Record: func(typed record.ServiceEvent) {
				e := record.NewServed(0, time.Duration(r.cycle), typed)
				e.Node = name
				r.events = append(r.events, e)
			},
			Warn: func(message string) { r.warnings = append(r.warnings, name+": "+message) },
		})
	}
	r.computeExpected()
	return r
}

func (r *rig) boot(cfg Config) {
	m, err := New(cfg)
	if err != nil {
		r.t.Fatal(err)
	}
	r.machines[cfg.Name] = m
	r.t.Cleanup(m.Stop)
}

// computeExpected runs the tasks sequentially, to get the expected records. They are nil for a task that fails.
func (r *rig) computeExpected() {
	state, _ := r.app.State(job.Job{})
	r.expected = map[uint64][][]byte{}
	var number uint64
	for _, task := range r.tasks {
		var kind job.Kind
		_ = catchPanic(func() { kind = r.app.Kind(task) })
		if kind&job.Update != 0 {
			_ = catchPanic(func() { state = state.Update(task) })
		}
		if kind&job.Compute != 0 {
			records := [][]byte{}
			if catchPanic(func() {
				_ = state.Compute(context.Background(), task, func(b []byte) {
					records = append(records, slices.Clone(b))
				})
			}) != nil {
				records = nil
			}
			r.expected[number] = records
		}
		if kind != 0 {
			number++
		}
	}
}

// fakeSigner is a Signer that uses a cheap hash in place of signatures.
type fakeSigner string

func (s fakeSigner) Sign(statement []byte) []byte {
	sum := sha512.Sum512(append([]byte(s), statement...))
	return sum[:]
}

func (fakeSigner) Verify(coordinator int, statement, signature []byte) bool {
	return bytes.Equal(fakeSigner(fmt.Sprint("v", coordinator+1)).Sign(statement), signature)
}

// scriptedApp is one node's app, source and sink.
type scriptedApp struct {
	job.App
	r     *rig
	name  string
	index int // the index of the next task for a source, or of the output for a sink
}

func (s *scriptedApp) Source(job.Job, int) (job.Source, error) { return s, nil }

func (s *scriptedApp) Sink(_ job.Job, index int) (job.Sink, error) {
	s.index = index
	return s, nil
}

func (s *scriptedApp) State(j job.Job) (job.State, error) {
	state, err := s.App.State(j)
	return cheatingState{state, s.r.alterRecords[s.name]}, err
}

func (s *scriptedApp) Next(int64) []byte {
	if s.index == len(s.r.tasks) {
		return nil
	}
	s.index++
	return s.r.tasks[s.index-1]
}

// Accept checks safety in every test: each result must be correct, and be accepted only once.
func (s *scriptedApp) Accept(got job.Result) {
	want, due := s.r.expected[got.Number]
	_, again := s.r.results[s.index][got.Number]
	if again || !due || got.Failed != (want == nil) || !slices.EqualFunc(got.Records, want, bytes.Equal) {
		s.r.t.Errorf("%s accepted a wrong result for task %d: %d records for %d, failed %v, repeated %v",
			s.name, got.Number, len(got.Records), len(want), got.Failed, again)
	}
	s.r.results[s.index][got.Number] = got
}

type cheatingState struct {
	job.State
	cheat func([][]byte) [][]byte
}

func (b cheatingState) Update(task []byte) job.State {
	return cheatingState{b.State.Update(task), b.cheat}
}

func (b cheatingState) Times(task []byte) (compute, verify time.Duration) {
	return b.State.(job.Timed).Times(task)
}

func (b cheatingState) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	if b.cheat == nil {
		return b.State.Compute(ctx, task, emit)
	}
	var records [][]byte
	err := b.State.Compute(ctx, task, func(r []byte) { records = append(records, slices.Clone(r)) })
	for _, r := range b.cheat(records) {
		emit(r)
	}
	return err
}

// Post implements service.Outbox.
func (r *rig) Post(m service.Message) bool {
	p := &r.service.Pipes[m.Pipe]
	if len(m.Data) > p.Bytes {
		r.t.Fatalf("%s posted %d bytes on %s, which takes %d", p.Source, len(m.Data), p.Name, p.Bytes)
	}
	if len(r.posted[m.Pipe]) == p.Frames {
		return false
	}
	message := codec.Writer(slices.Clone(m.Data))
	if change := r.alterItems[p.Source]; change != nil && p.Name == servicespec.Control {
		message = nil
		for _, it := range change(slices.Collect(items(m.Data))) {
			appendIfFits(&message, p.Bytes, it)
		}
	}
	r.posted[m.Pipe] = append(r.posted[m.Pipe], message)
	return true
}

func (r *rig) step() {
	r.posted = make([][][]byte, len(r.service.Pipes))
	for _, name := range r.names {
		r.machines[name].Compose(r.cycle, r)
	}
	r.deliver(servicespec.Direct)
	r.deliver(servicespec.Ordered)
	for _, name := range r.names {
		r.machines[name].Close(r.cycle)
	}
	r.cycle++
}

func (r *rig) deliver(way servicespec.Delivery) {
	for i, messages := range r.posted {
		p := &r.service.Pipes[i]
		if p.Delivery != way {
			continue
		}
		for _, message := range messages {
			for _, to := range p.Destinations {
				received := slices.Clone(message)
				if r.alterMessage != nil && way == servicespec.Direct {
					received = r.alterMessage(p, to, received)
				}
				if received != nil {
					r.machines[to].Receive(i, received)
					clear(received) // a machine must not keep the message
				}
			}
		}
	}
}

func (r *rig) run(cycles int) *rig {
	for range cycles {
		r.step()
	}
	return r
}

// finish requires that the first output gets every result within that many cycles.
func (r *rig) finish(cycles int) *rig {
	r.t.Helper()
	for range cycles {
		r.step()
		if len(r.results[0]) == len(r.expected) {
			return r.run(3)
		}
	}
	r.t.Fatalf("%d of %d results after %d cycles", len(r.results[0]), len(r.expected), cycles)
	return nil
}

func (r *rig) eventsOf(node, cause string) (events []record.Event) {
	for _, e := range r.events {
		if e.Node == node && e.Cause == cause {
			events = append(events, e)
		}
	}
	return events
}

// wantBarred requires that e1, and nobody else, was barred for that misbehavior. For noMisbehavior, nobody is.
func (r *rig) wantBarred(kind misbehavior) {
	r.t.Helper()
	var got, want []string
	for _, e := range r.eventsOf("v3", "barred") {
		got = append(got, e.Peer+" for "+e.Text)
	}
	if kind != noMisbehavior {
		want = []string{"e1 for " + kind.String()}
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("barred %q, want %q", got, want)
	}
}

func sendNothing([]item) []item { return nil }

// dropMessages drops what a node sends on a pipe to the given destinations, or to all if none is given.
func dropMessages(name, from string, to ...string) func(*servicespec.Pipe, string, []byte) []byte {
	return func(p *servicespec.Pipe, destination string, message []byte) []byte {
		if p.Name == name && p.Source == from && (to == nil || slices.Contains(to, destination)) {
			return nil
		}
		return message
	}
}

// corruptMessages changes the last byte of what a node sends on a pipe.
func corruptMessages(name, from string) func(*servicespec.Pipe, string, []byte) []byte {
	return func(p *servicespec.Pipe, _ string, message []byte) []byte {
		if p.Name == name && p.Source == from {
			message[len(message)-1]++
		}
		return message
	}
}

// rewriteItems rewrites a node's items that have the given tag.
func rewriteItems(tag tag, change func(item) []item) func([]item) []item {
	return func(sent []item) (changed []item) {
		for _, it := range sent {
			if it.tag == tag {
				changed = append(changed, change(it)...)
			} else {
				changed = append(changed, it)
			}
		}
		return changed
	}
}
