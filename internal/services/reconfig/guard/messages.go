package guard

import (
	"math"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
)

// BallotOverhead is the most bytes that WriteBallot adds to a ballot's data.
const BallotOverhead = 66

// WriteBallot appends a ballot for the guard of one switch. A manager's message
// holds any number of them.
func WriteBallot(w *codec.Writer, to int, b voter.Ballot) {
	w.Int(to)
	w.Uint(b.Seq)
	w.Int(int(b.Mark))
	w.Uint(b.Basis)
	w.Int(b.Offset)
	w.Int(b.Total)
	w.Bytes(b.Data)
	w.Digest(b.Digest)
}

// ReadBallot is the inverse of WriteBallot.
func ReadBallot(r *codec.Reader) (to int, b voter.Ballot) {
	return r.Int(math.MaxUint16), voter.Ballot{
		Seq: r.Uint(), Mark: voter.Mark(r.Int(int(voter.Reset))), Basis: r.Uint(),
		Offset: r.Int(MaxTableBytes), Total: r.Int(MaxTableBytes), Data: r.Bytes(), Digest: r.Digest(),
	}
}

// Report is the message that a guard sends to the managers in every cycle.
type Report struct {
	Cycle       int64
	Version     uint64 // the version of the installed table
	BaseVersion uint64 // the version when the present vote began
	voter.State
}

// Write appends the encoded report to w.
func (r *Report) Write(w *codec.Writer) {
	for _, n := range [...]uint64{uint64(r.Cycle), r.Version, r.BaseVersion, r.Seq} {
		w.Uint(n)
	}
	w.Bool(r.Suspended)
	w.Bool(r.Applied)
	for _, c := range r.Cells {
		w.Int(int(c.Mark))
		w.Bool(c.Reset)
		w.Uint(c.Basis)
		w.Int(c.BytesWritten)
		w.Digest(c.Digest)
	}
}

// Parse decodes a report. The receiver must already have one cell for each manager.
func (r *Report) Parse(message []byte) (ok bool) {
	in := codec.NewReader(message)
	r.Cycle, r.Version, r.BaseVersion, r.Seq = int64(in.Uint()), in.Uint(), in.Uint(), in.Uint()
	r.Suspended, r.Applied = in.Bool(), in.Bool()
	for i := range r.Cells {
		r.Cells[i] = voter.Cell{
			Mark:         voter.Mark(in.Int(int(voter.TimedOut))),
			Reset:        in.Bool(),
			Basis:        in.Uint(),
			BytesWritten: in.Int(MaxTableBytes),
			Digest:       in.Digest(),
		}
	}
	return in.OK()
}
