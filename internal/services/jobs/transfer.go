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

// piece is one frame of a blob.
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
	r := codec.Read(message)
	p := piece{
		blobID{r.Uint(), r.Int(math.MaxUint16), r.Int(math.MaxUint16)},
		r.Int(job.MaxResult / pieceBytes),
		r.Bytes(),
	}
	return p, r.OK()
}

// blobSender sends blobs in order, as fast as its pipe accepts them.
type spool struct {
	queue   []spooled
	message codec.Writer
}

type spooled struct {
	blobID
	data []byte
	sent int
}

// add queues a blob, unless it is empty or already queued.
func (s *spool) add(id blobID, data []byte) {
	if len(data) > 0 && !slices.ContainsFunc(s.queue, func(b spooled) bool { return b.blobID == id }) {
		s.queue = append(s.queue, spooled{blobID: id, data: data})
	}
}

func (s *spool) drop(task uint64) {
	s.queue = slices.DeleteFunc(s.queue, func(b spooled) bool { return b.task == task })
}

func (s *spool) send(post func([]byte) bool) {
	for len(s.queue) > 0 {
		b := &s.queue[0]
		end := min(len(b.data), (b.sent+1)*pieceBytes)
		s.message = s.message[:0]
		(&piece{b.blobID, b.sent, b.data[b.sent*pieceBytes : end]}).write(&s.message)
		if !post(s.message) {
			return
		}
		b.sent++
		if end == len(b.data) {
			s.queue = s.queue[1:]
		}
	}
}

// blobReceiver reassembles a blob whose digest has been agreed. It keeps each sender's
// pieces apart, so that a faulty sender corrupts only its own copy.
type awaited struct {
	digest codec.Digest
	bytes  int
	data   []byte // set once a complete copy matches the digest
	whole  bool
	copies map[int]*partial
}

type partial struct {
	pieces  [][]byte
	missing int
}

func await(digest codec.Digest, bytes int) awaited {
	return awaited{digest: digest, bytes: bytes, whole: bytes == 0 && digest == codec.Sum(nil)}
}

// add stores a piece. It reports whether the piece was new, and whether it completed a copy with the wrong digest.
func (a *awaited) add(from int, p piece) (fresh, forged bool) {
	count := (a.bytes + pieceBytes - 1) / pieceBytes
	if a.whole || p.number >= count || len(p.data) != min(pieceBytes, a.bytes-p.number*pieceBytes) {
		return false, false
	}
	if a.copies == nil {
		a.copies = map[int]*partial{}
	}
	c := a.copies[from]
	if c == nil {
		c = &partial{make([][]byte, count), count}
		a.copies[from] = c
	}
	if c.pieces[p.number] != nil {
		return false, false
	}
	c.pieces[p.number], c.missing = slices.Clone(p.data), c.missing-1
	if c.missing > 0 {
		return true, false
	}
	data := slices.Concat(c.pieces...)
	delete(a.copies, from)
	if codec.Sum(data) != a.digest {
		return false, true
	}
	a.data, a.whole, a.copies = data, true, nil
	return true, false
}

// outcome is the digest and size of a task's result, as a verifier reports them.
type outcome struct {
	digest codec.Digest // zero if computing failed
	bytes  int
}

// verdictTally finds the outcome that f+1 verifiers of one group report. At least one of them is correct.
type poll struct {
	votes   map[int]outcome // by worker; only its first vote counts
	settled bool
	outcome
	group int
}

func (p *poll) vote(crew *servicespec.Crew, from int, it item) {
	group := crew.GroupOf(from)
	said := outcome{it.digest, it.bytes}
	if _, voted := p.votes[from]; voted || group < 0 || p.settled {
		return
	}
	if p.votes == nil {
		p.votes = map[int]outcome{}
	}
	p.votes[from] = said
	same := 0
	for worker, o := range p.votes {
		if o == said && crew.GroupOf(worker) == group {
			same++
		}
	}
	if same >= crew.F+1 {
		p.settled, p.outcome, p.group = true, said, group
	}
}
