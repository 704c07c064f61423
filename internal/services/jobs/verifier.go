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
	group          int
	verifications  map[uint64]*verification
	accused        map[int]bool  // the executors that this verifier has accused
	lastPieceCycle map[int]int64 // by executor: the last cycle in which a useful piece arrived from it
	leadership
	loadMeter
}

// verification is a verifier's state for one task. An executor's claim may create it
// before the task has arrived in the log.
type verification struct {
	id         uint64
	task       *task           // nil until the log assigns it to this group
	size       *int            // the number of records expected; set on the appQueue, and -1 if the app failed
	streams    map[int]*stream // by executor
	ownOutcome *outcome        // nil until this verifier has a result
	result     []byte
	verdicts   verdictTally
	acks       uint64 // bit i is set once output i has acknowledged the result
	sentInTerm int    // one more than the last term in which this node sent the result
}

// stream holds the chunks of one executor's attempt at a task.
type stream struct {
	chunks  []*expectedChunk
	bytes   int
	final   bool
	checked int // how many chunks have been queued for checking
	checker *recordChecker
}

type expectedChunk struct {
	blobReceiver
	requestAt int64 // the earliest cycle in which the chunk may be requested
}

func newVerifier(w *worker) *verifier {
	return &verifier{
		worker:         w,
		group:          w.Roles.GroupOf(w.workerIndex),
		verifications:  map[uint64]*verification{},
		accused:        map[int]bool{},
		lastPieceCycle: map[int]int64{},
		leadership:     leadership{complaints: make([][]int64, len(w.Job.Outputs))},
	}
}

func (v *verifier) verificationOf(id uint64) *verification {
	if v.verifications[id] == nil {
		v.verifications[id] = &verification{id: id, streams: map[int]*stream{}}
	}
	return v.verifications[id]
}

func (v *verifier) sortedTaskIDs() []uint64 { return slices.Sorted(maps.Keys(v.verifications)) }

func (v *verifier) applyEntry(e entry) {
	t := v.tasks[e.task]
	switch {
	case e.tag == tagFinished:
		delete(v.verifications, e.task)
		v.outgoing.drop(e.task)
	case t == nil || e.index != v.group:
	case e.tag == tagAssigned:
		if ver := v.verificationOf(t.id); ver.task == nil {
			ver.task, t.group = t, v.group
			v.computeSize(ver)
		}
	case e.tag == tagGroupComputes:
		ver := v.verificationOf(t.id)
		ver.task, t.group = t, v.group
		var result []byte
		v.compute(t, func(chunk []byte) { result = append(result, chunk...) }, func(last []byte, ok bool) {
			v.setResult(ver, append(result, last...), ok)
		})
	}
}

// computeSize queues the call that counts the expected records, so that it runs while the executor computes.
func (v *verifier) computeSize(ver *verification) {
	t, size := ver.task, new(-1)
	ver.size = size
	v.appQueue.add(v.now(), appCall{
		ctx:           t.ctx,
		simulatedTime: func() time.Duration { return simulatedTimesOf(t).verify },
		reportTime:    v.verifyTimeReporter(t.id),
		work: func(deliver func(func())) {
			if err := catchPanic(func() { *size = t.version.state.Size(t.data) }); err != nil {
				deliver(func() { v.warnOnce("size", t.id, err) })
			}
		},
	})
	for _, executor := range slices.Sorted(maps.Keys(ver.streams)) {
		v.checkChunks(ver, executor)
	}
}

func (v *verifier) verifyTimeReporter(task uint64) func(time.Duration) {
	report := v.timeReporter(record.Verifying, task)
	return func(took time.Duration) {
		v.spent += took
		report(took)
	}
}

func (v *verifier) handleItem(from nodeRoles, it item) {
	ver := v.verifications[it.task]
	switch {
	case it.tag == tagClaim && from.workerIndex >= 0 && v.Roles.Offloads:
		v.handleClaim(from.workerIndex, it)
	case it.tag == tagComplaint && from.outputIndex >= 0 && it.index == v.group:
		v.handleComplaint(from.outputIndex)
	case ver == nil:
	case it.tag == tagChunkDigest && ver.streams[from.workerIndex] != nil:
		v.handleChunkDigest(ver, from.workerIndex, it)
	case it.tag == tagVerdict && v.Roles.GroupOf(from.workerIndex) == v.group:
		ver.verdicts.vote(&v.Roles, from.workerIndex, it)
	case it.tag == tagAck && from.outputIndex >= 0:
		ver.acks |= 1 << from.outputIndex
	}
}

// handleClaim opens a stream on the strength of the coordinators' signatures, and not of this
// node's own copy of the log. So all correct verifiers accept the same digests, however
// much of the log each has read.
func (v *verifier) handleClaim(executor int, it item) {
	switch ver, finished := v.verifications[it.task], it.task < v.nextTask && v.tasks[it.task] == nil; {
	case it.index != v.group || finished || ver != nil && ver.streams[executor] != nil:
	case v.accused[executor]:
		// An accused executor's signatures are not worth checking. But other verifiers may still
		// accept its records, and this node may then have to forward them.
		if ver != nil {
			ver.streams[executor] = &stream{checker: new(recordChecker)}
		}
	case !v.validCertificate(v.assignmentStatement(it.task, executor, v.group), it.data):
		v.accuse(executor, unassignedTask)
	case it.task < v.nextTask+maxLookAhead: // a node that cannot follow the log must not grow without bound
		v.verificationOf(it.task).streams[executor] = &stream{checker: new(recordChecker)}
	}
}

// maxChunks is enough for the largest result, in chunks of the size that a correct executor sends.
const maxChunks = job.MaxResult/chunkBytes + 2

// handleChunkDigest stores the digest that an executor announces for a chunk. Only the first digest counts.
func (v *verifier) handleChunkDigest(ver *verification, executor int, it item) {
	switch s := ver.streams[executor]; {
	case it.index < len(s.chunks):
		if it.digest != s.chunks[it.index].digest {
			v.accuse(executor, equivocation)
		}
	case it.index == len(s.chunks) && !s.final && it.index < maxChunks && s.bytes+it.bytes <= job.MaxResult:
		s.chunks = append(s.chunks, &expectedChunk{newBlobReceiver(it.digest, it.bytes), v.cycle + chunkTimeoutCycles})
		s.bytes, s.final = s.bytes+it.bytes, it.final
		v.checkChunks(ver, executor)
	}
}

func (v *verifier) accuse(executor int, kind misbehavior) {
	if !v.accused[executor] {
		v.accused[executor] = true
		v.sender.sendUntilAcked(item{tag: tagAccusation, node: executor, index: int(kind)}, nil)
	}
}

// checkChunks queues the chunks that have arrived for checking, in order.
func (v *verifier) checkChunks(ver *verification, executor int) {
	s := ver.streams[executor]
	if ver.size == nil || ver.ownOutcome != nil {
		return
	}
	for ; s.checked < len(s.chunks) && s.chunks[s.checked].complete; s.checked++ {
		t, size, checker := ver.task, ver.size, s.checker
		chunk := s.chunks[s.checked].data
		final := s.final && s.checked == len(s.chunks)-1
		work := func(deliver func(func())) {
			if *size < 0 {
				return
			}
			if err := checker.check(t.version.state, t.data, *size, chunk, final); err != nil {
				deliver(func() { v.warnOnce("a check", t.id, err) })
			}
			if checker.found != noMisbehavior {
				found := checker.found
				deliver(func() { v.accuse(executor, found) })
			} else if final {
				deliver(func() { v.setResult(ver, checker.result, true) })
			}
		}
		v.appQueue.add(v.now(), appCall{ctx: t.ctx, work: work, reportTime: v.verifyTimeReporter(t.id)})
	}
}

// setResult adopts the result of whichever attempt ends first. All results that pass the checks are equal.
func (v *verifier) setResult(ver *verification, result []byte, ok bool) {
	if ver.ownOutcome != nil {
		return
	}
	ver.ownOutcome = new(outcome)
	if ok {
		ver.result, *ver.ownOutcome = result, outcome{codec.Sum(result), len(result)}
	}
	v.sender.sendUntilAcked(ver.verdict(), nil)
}

func (ver *verification) verdict() item {
	return item{tag: tagVerdict, task: ver.id, digest: ver.ownOutcome.digest, bytes: ver.ownOutcome.bytes}
}

func (v *verifier) sendMessages(results func([]byte) bool) {
	v.sender.sendOnce(item{tag: tagLoad, index: v.measure(v.cycle, v.Period)})
	ids := v.sortedTaskIDs()
	v.requestMissingChunk(ids)
	// Verdicts are repeated, because an output whose log lagged may have ignored them.
	for i := range ids {
		ver := v.verifications[ids[(i+int(v.cycle%int64(len(ids))))%len(ids)]]
		if ver.ownOutcome != nil && !v.sender.sendOnce(ver.verdict()) {
			break
		}
	}
	v.sendResults(ids, results)
}

// loadMeter is a moving average of the share of its time that a verifier spends on verification.
type loadMeter struct {
	spent     time.Duration
	lastCycle int64
	share     float64
}

func (m *loadMeter) measure(cycle int64, period time.Duration) (percent int) {
	cycles := min(max(cycle-m.lastCycle, 1), roleReviewCycles)
	m.share += (float64(m.spent)/float64(period) - float64(cycles)*m.share) / (2 * roleReviewCycles)
	m.spent, m.lastCycle = 0, cycle
	return min(100, int(100*m.share))
}
