package jobs

import (
	"iter"
	"math"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/job"
)

// tag is the type of an item. It determines which of the item's fields are used.
type tag uint8

const (
	tagPadding tag = iota

	// Items on ordered pipes:

	tagSubmit        // an input submits the task in data; task is the input's serial number for it
	tagLogLength     // the sender's copy of the log has task entries
	tagLoad          // a verifier spends index percent of its time on verification
	tagClaim         // an executor was assigned task, to be verified by group index; data is the certificate
	tagChunkDigest   // an executor announces chunk index of task, with its digest, its bytes and whether it is final
	tagComputeFailed // an executor could not compute task
	tagChunkRequest  // a verifier lacks chunk index of task from the executor numbered node
	tagVerdict       // a verifier's result for task has this digest and bytes; both are zero if computing failed
	tagAccusation    // a verifier accuses the executor numbered node of misbehavior index
	tagAck           // an output has the result of task
	tagComplaint     // an output has digests from group index, but the leader has sent no records

	// Entries of the log:

	tagOrdered       // gives the number task to data, which input node submitted as serial; index is its job.Kind
	tagRejected      // the task with that serial from the input numbered node was invalid
	tagAssigned      // task goes to the executor numbered node, to be verified by group index
	tagGroupComputes // every member of group index computes task
	tagFinished      // task is complete, and its state can be freed
	lastTag          = tagFinished
)

// item is one unit of a message. A message holds any number of items.
type item struct {
	tag                tag
	task, serial       uint64
	node, index, bytes int
	final              bool
	digest             codec.Digest
	data               []byte
}

// An entry is an item of the log.
type entry = item

func (it *item) write(w *codec.Writer) {
	w.Int(int(it.tag))
	w.Uint(it.task)
	w.Uint(it.serial)
	w.Int(it.node)
	w.Int(it.index)
	w.Int(it.bytes)
	w.Bool(it.final)
	w.Digest(it.digest)
	w.Bytes(it.data)
}

// readItem decodes an item. Its data aliases the message.
func readItem(r *codec.Reader) item {
	return item{
		tag:    tag(r.Int(int(lastTag))),
		task:   r.Uint(),
		serial: r.Uint(),
		node:   r.Int(math.MaxUint16),
		index:  r.Int(math.MaxUint16),
		bytes:  r.Int(job.MaxResult),
		final:  r.Bool(),
		digest: r.Digest(),
		data:   r.Bytes(),
	}
}

// items yields the items of a message, up to its padding or the first malformed item.
func items(message []byte) iter.Seq[item] {
	return func(yield func(item) bool) {
		for r := codec.NewReader(message); r.More(); {
			if it := readItem(&r); !r.OK() || it.tag == tagPadding || !yield(it) {
				return
			}
		}
	}
}

// appendIfFits appends an item and returns true, unless the message would then be longer than room.
func appendIfFits(w *codec.Writer, room int, it item) bool {
	before := len(*w)
	it.write(w)
	if len(*w) > room {
		*w = (*w)[:before]
	}
	return len(*w) > before
}
