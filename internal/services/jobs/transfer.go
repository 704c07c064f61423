package jobs

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/job"
)

// pieceBytes is the most data in one piece. It leaves room in a frame for the piece's header.
const pieceBytes = servicespec.MaxBytes - 27

// blobID names one of an executor's chunks or, if executor and index are zero, a task's result.
type blobID struct {
	task            uint64
	executor, index int
}

// piece is one frame's part of a blob. A blob is a chunk of records or a whole result.
type piece struct {
	blobID
	number int
	data   []byte
}

func (p *piece) write(w *codec.Writer) {
	w.Uint(p.task)
	w.Int(p.executor)
	w.Int(p.index)
	w.Int(p.number)
	w.Bytes(p.data)
}

func readPiece(message []byte) (piece, bool) {
	r := codec.NewReader(message)
	p := piece{
		blobID{r.Uint(), r.Int(math.MaxUint16), r.Int(math.MaxUint16)},
		r.Int(job.MaxResult / pieceBytes),
		r.Bytes(),
	}
	return p, r.OK()
}

// blobSender sends blobs in order, as fast as its pipe accepts them.
type blobSender struct {
	queue   []queuedBlob
	message codec.Writer
}

type queuedBlob struct {
	blobID
	data       []byte
	piecesSent int
}

// add queues a blob, unless it is empty or already queued.
func (s *blobSender) add(id blobID, data []byte) {
	if len(data) > 0 && !slices.ContainsFunc(s.queue, func(b queuedBlob) bool { return b.blobID == id }) {
		s.queue = append(s.queue, queuedBlob{blobID: id, data: data})
	}
}

func (s *blobSender) drop(task uint64) {
	s.queue = slices.DeleteFunc(s.queue, func(b queuedBlob) bool { return b.task == task })
}

func (s *blobSender) send(post func([]byte) bool) {
	for len(s.queue) > 0 {
		b := &s.queue[0]
		end := min(len(b.data), (b.piecesSent+1)*pieceBytes)
		s.message = s.message[:0]
		(&piece{b.blobID, b.piecesSent, b.data[b.piecesSent*pieceBytes : end]}).write(&s.message)
		if !post(s.message) {
			return
		}
		b.piecesSent++
		if end == len(b.data) {
			s.queue = s.queue[1:]
		}
	}
}

// blobReceiver reassembles a blob whose digest has been agreed. It keeps each sender's
// pieces apart, so that a faulty sender corrupts only its own copy.
type blobReceiver struct {
	digest   codec.Digest
	bytes    int
	data     []byte // set once a complete copy matches the digest
	complete bool
	copies   map[int]*partialCopy
}

type partialCopy struct {
	pieces  [][]byte
	missing int
}

func newBlobReceiver(digest codec.Digest, bytes int) blobReceiver {
	return blobReceiver{digest: digest, bytes: bytes, complete: bytes == 0 && digest == codec.Sum(nil)}
}

// add stores a piece. It reports whether the piece was new, and whether it completed a copy with the wrong digest.
func (r *blobReceiver) add(from int, p piece) (isNew, forged bool) {
	count := (r.bytes + pieceBytes - 1) / pieceBytes
	if r.complete || p.number >= count || len(p.data) != min(pieceBytes, r.bytes-p.number*pieceBytes) {
		return false, false
	}
	if r.copies == nil {
		r.copies = map[int]*partialCopy{}
	}
	c := r.copies[from]
	if c == nil {
		c = &partialCopy{make([][]byte, count), count}
		r.copies[from] = c
	}
	if c.pieces[p.number] != nil {
		return false, false
	}
	c.pieces[p.number] = slices.Clone(p.data)
	c.missing--
	if c.missing > 0 {
		return true, false
	}
	data := slices.Concat(c.pieces...)
	delete(r.copies, from)
	if codec.Sum(data) != r.digest {
		return false, true
	}
	r.data, r.complete, r.copies = data, true, nil
	return true, false
}

// outcome is the digest and size of a task's result, as a verifier reports them.
type outcome struct {
	digest codec.Digest // zero if computing failed
	bytes  int
}

// verdictTally finds the outcome that f+1 verifiers of one group report. At least one of them is correct.
type verdictTally struct {
	votes  map[int]outcome // by worker; only its first vote counts
	agreed bool
	outcome
	group int
}

func (t *verdictTally) vote(roles *servicespec.JobRoles, from int, it item) {
	group := roles.GroupOf(from)
	reported := outcome{it.digest, it.bytes}
	if _, voted := t.votes[from]; voted || group < 0 || t.agreed {
		return
	}
	if t.votes == nil {
		t.votes = map[int]outcome{}
	}
	t.votes[from] = reported
	same := 0
	for worker, o := range t.votes {
		if o == reported && roles.GroupOf(worker) == group {
			same++
		}
	}
	if same >= roles.F+1 {
		t.agreed, t.outcome, t.group = true, reported, group
	}
}
