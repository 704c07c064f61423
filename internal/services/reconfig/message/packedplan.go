package message

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// Limits on a plan that is sent over the network.
const (
	MaxPackedBytes = 1 << 20  // compressed
	maxPlanBytes   = 32 << 20 // as a file
	pieceBytes     = 1024
)

// PackedPlan is a compressed plan file. Digest is the digest of the uncompressed file.
type PackedPlan struct {
	Digest codec.Digest
	Data   []byte
}

// Pack compresses a plan's file.
func Pack(file []byte) (PackedPlan, error) {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression) // the level is valid
	_, _ = w.Write(file)                                       // writing to a bytes.Buffer cannot fail
	_ = w.Close()
	if len(file) > maxPlanBytes || packed.Len() > MaxPackedBytes {
		return PackedPlan{},
			errors.New("the plan is too large to send to the managers: the limit is 32 MiB, and 1 MiB compressed")
	}
	return PackedPlan{codec.Sum(file), packed.Bytes()}, nil
}

// FromCompressed rebuilds a packed plan from its Data alone. It returns the zero value if the data is invalid.
func FromCompressed(data []byte) PackedPlan {
	if file := decompress(data); file != nil && len(data) <= MaxPackedBytes {
		return PackedPlan{codec.Sum(file), data}
	}
	return PackedPlan{}
}

// Unpack returns the plan file, or nil if the file does not match the digest.
func (p PackedPlan) Unpack() []byte {
	if file := decompress(p.Data); codec.Sum(file) == p.Digest {
		return file
	}
	return nil
}

func decompress(data []byte) []byte {
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil
	}
	file, err := io.ReadAll(io.LimitReader(r, maxPlanBytes))
	if err != nil {
		return nil
	}
	return file
}

// Piece is the part of a packed plan that fits in one frame. A zero Digest means that there is no piece.
type Piece struct {
	Digest       codec.Digest
	Index, Total int // Total is the size of the whole packed plan, in bytes
	Data         []byte
}

func pieceCount(total int) int { return (total + pieceBytes - 1) / pieceBytes }

// Piece returns the piece numbered turn, modulo the number of pieces.
func (p PackedPlan) Piece(turn int) Piece {
	i := turn % pieceCount(len(p.Data))
	return Piece{p.Digest, i, len(p.Data), p.Data[i*pieceBytes : min(len(p.Data), (i+1)*pieceBytes)]}
}

func (p *Piece) write(w *codec.Writer) {
	w.Digest(p.Digest)
	if p.Digest != (codec.Digest{}) {
		w.Int(p.Index)
		w.Int(p.Total)
		w.Bytes(p.Data)
	}
}

func (p *Piece) read(r *codec.Reader) {
	*p = Piece{Digest: r.Digest()}
	if p.Digest == (codec.Digest{}) {
		return
	}
	p.Index, p.Total, p.Data = r.Int(MaxPackedBytes), r.Int(MaxPackedBytes), r.Bytes()
	if p.Index >= pieceCount(p.Total) || len(p.Data) != min(pieceBytes, p.Total-p.Index*pieceBytes) {
		r.Fail()
	}
}

// Reassembler rebuilds a packed plan from one sender's pieces. The zero value is ready to use.
type Reassembler struct {
	packed   PackedPlan
	received []bool
	missing  int
}

// Add stores a parsed piece. A piece of another plan discards the pieces collected so far.
func (r *Reassembler) Add(p Piece) {
	if p.Digest != r.packed.Digest || p.Total != len(r.packed.Data) {
		*r = Reassembler{
			packed:   PackedPlan{p.Digest, make([]byte, p.Total)},
			received: make([]bool, pieceCount(p.Total)),
			missing:  pieceCount(p.Total),
		}
	}
	if !r.received[p.Index] {
		r.received[p.Index] = true
		r.missing--
		copy(r.packed.Data[p.Index*pieceBytes:], p.Data)
	}
}

// Take returns the plan with that digest if it is complete, and then resets the reassembler.
func (r *Reassembler) Take(digest codec.Digest) (p PackedPlan, ok bool) {
	if r.missing > 0 || r.packed.Digest != digest || r.received == nil {
		return PackedPlan{}, false
	}
	p, *r = r.packed, Reassembler{}
	return p, true
}
