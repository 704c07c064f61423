package jobs

import (
	"errors"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
)

// chunkBytes is the size at which a chunk of records is sent, so that verification can start early.
const chunkBytes = 8 * pieceBytes

var errTooLarge = errors.New("a record, or the result, is over the limit of package job")

// compute queues a task's computation. It calls onChunk with each chunk but the last, and
// then onEnd with the last chunk, which is meaningful only if ok is true.
func (w *worker) compute(t *task, onChunk func(chunk []byte), onEnd func(last []byte, ok bool)) {
	work := func(deliver func(func())) {
		var records codec.Writer
		var total int
		var failure error
		var tooLarge bool
		digest := xxhash.New()
		err := catchPanic(func() {
			failure = t.version.state.Compute(t.ctx, t.data, func(r []byte) {
				if len(records) >= chunkBytes {
					full := records
					deliver(func() { onChunk(full) })
					records = nil
				}
				before := len(records)
				records.Bytes(r)
				if len(r) > job.MaxRecord || total+len(records)-before > job.MaxResult {
					tooLarge = true
					panic(errTooLarge)
				}
				total += len(records) - before
				_, _ = digest.Write(records[before:]) // writing to a hash cannot fail
			})
		})
		err = errors.Join(err, failure)
		if tooLarge {
			err = errTooLarge // the panic came from the size check above, not from the app
		}
		deliver(func() {
			switch {
			case t.ctx.Err() != nil:
				return
			case err != nil:
				w.warnOnce("compute", t.id, err)
			default:
				w.Record(record.JobTaskComputed{Task: int64(t.id), Records: record.Digest(max(1, digest.Sum64()))})
			}
			onEnd(records, err == nil)
		})
	}
	w.appQueue.add(w.now(), appCall{
		ctx:           t.ctx,
		work:          work,
		simulatedTime: func() time.Duration { return simulatedTimesOf(t).compute },
		reportTime:    w.timeReporter(record.Computing, t.id),
	})
}

type simulatedTimes struct{ compute, verify time.Duration }

func simulatedTimesOf(t *task) (c simulatedTimes) {
	if timed, ok := t.version.state.(job.Timed); ok {
		c.compute, c.verify = timed.Times(t.data)
	}
	return c
}

// execute computes an assigned task. It sends each chunk only after the chunk's digest has
// been delivered on the ordered pipe, so that the verifiers know what to wait for.
func (w *worker) execute(t *task) {
	send := func(data []byte, final bool) {
		if t.ctx.Err() != nil {
			return
		}
		id := blobID{t.id, w.workerIndex, len(t.chunks)}
		t.chunks = append(t.chunks, data)
		announcement := item{
			tag:    tagChunkDigest,
			task:   t.id,
			index:  id.index,
			bytes:  len(data),
			final:  final,
			digest: codec.Sum(data),
		}
		w.sender.sendUntilAcked(announcement, func() {
			if t.ctx.Err() == nil {
				w.newChunks.add(id, data)
			}
		})
	}
	w.compute(t, func(data []byte) { send(data, false) }, func(last []byte, ok bool) {
		if ok {
			send(last, true)
		} else {
			w.sender.sendUntilAcked(item{tag: tagComputeFailed, task: t.id}, nil)
		}
	})
}
