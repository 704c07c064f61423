package jobs

import (
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
)

// verifier checks the results of the tasks that are assigned to its group.
type verifier struct {
	*worker
	group   int
	cases   map[uint64]*dossier
	caught  map[int]bool  // the executors that this verifier has accused
	flowing map[int]int64 // by executor: the last cycle in which a useful piece arrived from it
	leadership
	meter
}

// verification is a verifier's state for one task. An executor's claim may create it
// before the task has arrived in the log.
type dossier struct {
	id      uint64
	task    *task           // nil until the log assigns it to this group
	size    *int            // the number of records expected; set on the appQueue, and -1 if the app failed
	streams map[int]*stream // by executor
	mine    *outcome        // nil until this verifier has a result
	result  []byte
	poll    poll
	acks    uint64 // bit i is set once output i has acknowledged the result
	sent    int    // one more than the last term in which this node sent the result
}

// stream holds the chunks of one executor's attempt at a task.
type stream struct {
	chunks  []*expected
	bytes   int
	final   bool
	checked int // how many chunks have been queued for checking
	audit   *audit
}

type expected struct {
	awaited
	askAt int64 // the earliest cycle in which the chunk may be requested
}

func newVerifier(w *worker) *verifier {
	return &verifier{
		worker:     w,
		group:      w.Crew.GroupOf(w.worker),
		cases:      map[uint64]*dossier{},
		caught:     map[int]bool{},
		flowing:    map[int]int64{},
		leadership: leadership{complaints: make([][]int64, len(w.Job.Outputs))},
	}
}

func (v *verifier) dossier(id uint64) *dossier {
	if v.cases[id] == nil {
		v.cases[id] = &dossier{id: id, streams: map[int]*stream{}}
	}
	return v.cases[id]
}

func (v *verifier) inOrder() []uint64 { return slices.Sorted(maps.Keys(v.cases)) }

func (v *verifier) follow(e entry) {
	t := v.tasks[e.task]
	switch {
	case e.tag == finished:
		delete(v.cases, e.task)
		v.outgoing.drop(e.task)
	case t == nil || e.index != v.group:
	case e.tag == assigned:
		if d := v.dossier(t.id); d.task == nil {
			d.task, t.group = t, v.group
			v.count(d)
		}
	case e.tag == shared:
		d := v.dossier(t.id)
		d.task, t.group = t, v.group
		var result []byte
		v.compute(t, func(chunk []byte) { result = append(result, chunk...) }, func(last []byte, ok bool) {
			v.conclude(d, append(result, last...), ok)
		})
	}
}

// computeSize queues the call that counts the expected records, so that it runs while the executor computes.
func (v *verifier) count(d *dossier) {
	t, size := d.task, new(-1)
	d.size = size
	v.core.add(v.now(), chore{
		ctx:     t.ctx,
		virtual: func() time.Duration { return times(t).verify },
		spent:   v.checking(t.id),
		work: func(handBack func(func())) {
			if err := protect(func() { *size = t.on.state.Size(t.data) }); err != nil {
				handBack(func() { v.complain("size", t.id, err) })
			}
		},
	})
	for _, executor := range slices.Sorted(maps.Keys(d.streams)) {
		v.check(d, executor)
	}
}

func (v *verifier) checking(task uint64) func(time.Duration) {
	tell := v.spending(record.Verifying, task)
	return func(took time.Duration) {
		v.spent += took
		tell(took)
	}
}

func (v *verifier) hear(from party, it item) {
	d := v.cases[it.task]
	switch {
	case it.tag == claim && from.worker >= 0 && v.Crew.Offloads:
		v.claim(from.worker, it)
	case it.tag == complaint && from.output >= 0 && it.index == v.group:
		v.depose(from.output)
	case d == nil:
	case it.tag == chunk && d.streams[from.worker] != nil:
		v.announce(d, from.worker, it)
	case it.tag == verdict && v.Crew.GroupOf(from.worker) == v.group:
		d.poll.vote(&v.Crew, from.worker, it)
	case it.tag == ack && from.output >= 0:
		d.acks |= 1 << from.output
	}
}

// handleClaim opens a stream on the strength of the coordinators' signatures, and not of this
// node's own copy of the log. So all correct verifiers accept the same digests, however
// much of the log each has read.
func (v *verifier) claim(executor int, it item) {
	switch d, over := v.cases[it.task], it.task < v.next && v.tasks[it.task] == nil; {
	case it.index != v.group || over || d != nil && d.streams[executor] != nil:
	case v.caught[executor]:
		// An accused executor's signatures are not worth checking. But other verifiers may still
		// accept its records, and this node may then have to forward them.
		if d != nil {
			d.streams[executor] = &stream{audit: new(audit)}
		}
	case !v.certified(v.statement(it.task, executor, v.group), it.data):
		v.catch(executor, usurpation)
	case it.task < v.next+lookAhead: // a node that cannot follow the log must not grow without bound
		v.dossier(it.task).streams[executor] = &stream{audit: new(audit)}
	}
}

// maxChunks is enough for the largest result, in chunks of the size that a correct executor sends.
const mostChunks = job.MaxResult/chunkBytes + 2

// handleChunkDigest stores the digest that an executor announces for a chunk. Only the first digest counts.
func (v *verifier) announce(d *dossier, executor int, it item) {
	switch s := d.streams[executor]; {
	case it.index < len(s.chunks):
		if it.digest != s.chunks[it.index].digest {
			v.catch(executor, equivocation)
		}
	case it.index == len(s.chunks) && !s.final && it.index < mostChunks && s.bytes+it.bytes <= job.MaxResult:
		s.chunks = append(s.chunks, &expected{await(it.digest, it.bytes), v.cycle + askAfter})
		s.bytes, s.final = s.bytes+it.bytes, it.final
		v.check(d, executor)
	}
}

func (v *verifier) catch(executor int, what cheat) {
	if !v.caught[executor] {
		v.caught[executor] = true
		v.voice.promise(item{tag: charge, who: executor, index: int(what)}, nil)
	}
}

// checkChunks queues the chunks that have arrived for checking, in order.
func (v *verifier) check(d *dossier, executor int) {
	s := d.streams[executor]
	for ; d.size != nil && d.mine == nil && s.checked < len(s.chunks) && s.chunks[s.checked].whole; s.checked++ {
		t, size, a := d.task, d.size, s.audit
		chunk := s.chunks[s.checked].data
		final := s.final && s.checked == len(s.chunks)-1
		v.core.add(v.now(), chore{ctx: t.ctx, spent: v.checking(t.id), work: func(handBack func(func())) {
			if *size < 0 {
				return
			}
			if err := a.check(t.on.state, t.data, *size, chunk, final); err != nil {
				handBack(func() { v.complain("a check", t.id, err) })
			}
			if a.found != honest {
				found := a.found
				handBack(func() { v.catch(executor, found) })
			} else if final {
				handBack(func() { v.conclude(d, a.result, true) })
			}
		}})
	}
}

// setResult adopts the result of whichever attempt ends first. All results that pass the checks are equal.
func (v *verifier) conclude(d *dossier, result []byte, ok bool) {
	if d.mine != nil {
		return
	}
	d.mine = new(outcome)
	if ok {
		d.result, *d.mine = result, outcome{codec.Sum(result), len(result)}
	}
	v.voice.promise(d.verdict(), nil)
}

func (d *dossier) verdict() item {
	return item{tag: verdict, task: d.id, digest: d.mine.digest, bytes: d.mine.bytes}
}

func (v *verifier) speak(results func([]byte) bool) {
	v.voice.say(item{tag: busy, index: v.measure(v.cycle, v.Period)})
	ids := v.inOrder()
	v.ask(ids)
	// Verdicts are repeated, because an output whose log lagged may have ignored them.
	for i := range ids {
		if d := v.cases[ids[(i+int(v.cycle%int64(len(ids))))%len(ids)]]; d.mine != nil && !v.voice.say(d.verdict()) {
			break
		}
	}
	v.lead(ids, results)
}

// loadMeter is a moving average of the share of its time that a verifier spends on verification.
type meter struct {
	spent time.Duration
	at    int64
	share float64
}

func (m *meter) measure(cycle int64, period time.Duration) (percent int) {
	cycles := min(max(cycle-m.at, 1), reviewEvery)
	m.share += (float64(m.spent)/float64(period) - float64(cycles)*m.share) / (2 * reviewEvery)
	m.spent, m.at = 0, cycle
	return min(100, int(100*m.share))
}
