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
func (w *worker) compute(t *task, each func(chunk []byte), end func(last []byte, ok bool)) {
	work := func(handBack func(func())) {
		var records codec.Writer
		var total int
		var failure error
		var over bool
		digest := xxhash.New()
		err := protect(func() {
			failure = t.on.state.Compute(t.ctx, t.data, func(r []byte) {
				if len(records) >= chunkBytes {
					full := records
					handBack(func() { each(full) })
					records = nil
				}
				before := len(records)
				records.Bytes(r)
				if len(r) > job.MaxRecord || total+len(records)-before > job.MaxResult {
					over = true
					panic(errTooLarge)
				}
				total += len(records) - before
				_, _ = digest.Write(records[before:]) // writing to a hash cannot fail
			})
		})
		err = errors.Join(err, failure)
		if over {
			err = errTooLarge // the panic came from the size check above, not from the app
		}
		handBack(func() {
			switch {
			case t.ctx.Err() != nil:
				return
			case err != nil:
				w.complain("compute", t.id, err)
			default:
				w.Tell(record.TaskComputed{Task: int64(t.id), Records: record.Digest(max(1, digest.Sum64()))})
			}
			end(records, err == nil)
		})
	}
	w.core.add(w.now(), chore{
		ctx:     t.ctx,
		work:    work,
		virtual: func() time.Duration { return times(t).compute },
		spent:   w.spending(record.Computing, t.id),
	})
}

type cost struct{ compute, verify time.Duration }

func times(t *task) (c cost) {
	if timed, ok := t.on.state.(job.Timed); ok {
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
		id := blobID{t.id, w.worker, len(t.chunks)}
		t.chunks = append(t.chunks, data)
		announcement := item{
			tag:    chunk,
			task:   t.id,
			index:  id.index,
			bytes:  len(data),
			final:  final,
			digest: codec.Sum(data),
		}
		w.voice.promise(announcement, func() {
			if t.ctx.Err() == nil {
				w.fresh.add(id, data)
			}
		})
	}
	w.compute(t, func(data []byte) { send(data, false) }, func(last []byte, ok bool) {
		if ok {
			send(last, true)
		} else {
			w.voice.promise(item{tag: failed, task: t.id}, nil)
		}
	})
}
