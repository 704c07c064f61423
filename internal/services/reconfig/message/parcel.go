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
	MaxParcelBytes = 1 << 20  // compressed
	maxPlanBytes   = 32 << 20 // as a file
	pieceBytes     = 1024
)

// Parcel is a plan's file, compressed. Digest is that of the file.
type Parcel struct {
	Digest codec.Digest
	Data   []byte
}

// Pack compresses a plan's file.
func Pack(file []byte) (Parcel, error) {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression) // the level is valid
	_, _ = w.Write(file)                                       // a buffer takes any write
	if _ = w.Close(); len(file) > maxPlanBytes || packed.Len() > MaxParcelBytes {
		return Parcel{},
			errors.New("the plan is too large to send to the managers: the limit is 32 MiB, and 1 MiB compressed")
	}
	return Parcel{codec.Sum(file), packed.Bytes()}, nil
}

// Identify gives the parcel whose Data that is, or an empty one.
func Identify(data []byte) Parcel {
	if file := inflate(data); file != nil && len(data) <= MaxParcelBytes {
		return Parcel{codec.Sum(file), data}
	}
	return Parcel{}
}

// Unpack gives the file, or nil unless it has the parcel's digest.
func (p Parcel) Unpack() []byte {
	if file := inflate(p.Data); codec.Sum(file) == p.Digest {
		return file
	}
	return nil
}

func inflate(data []byte) []byte {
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

// Piece is one frame's share of a parcel. With a zero Digest it is none.
type Piece struct {
	Digest       codec.Digest
	Index, Total int
	Data         []byte
}

func pieces(total int) int { return (total + pieceBytes - 1) / pieceBytes }

// Piece gives each in turn, round and round, as turn counts up.
func (p Parcel) Piece(turn int) Piece {
	i := turn % pieces(len(p.Data))
	return Piece{p.Digest, i, len(p.Data), p.Data[i*pieceBytes : min(len(p.Data), (i+1)*pieceBytes)]}
}

func (p *Piece) write(w *codec.Writer) {
	if w.Digest(p.Digest); p.Digest != (codec.Digest{}) {
		w.Int(p.Index)
		w.Int(p.Total)
		w.Bytes(p.Data)
	}
}

func (p *Piece) read(r *codec.Reader) {
	if *p = (Piece{Digest: r.Digest()}); p.Digest == (codec.Digest{}) {
		return
	}
	p.Index, p.Total, p.Data = r.Int(MaxParcelBytes), r.Int(MaxParcelBytes), r.Bytes()
	if p.Index >= pieces(p.Total) || len(p.Data) != min(pieceBytes, p.Total-p.Index*pieceBytes) {
		r.Fail()
	}
}

// Gather puts together one sender's parcel. The zero value is empty.
type Gather struct {
	parcel  Parcel
	have    []bool
	missing int
}

// Add takes a piece that was parsed. One of another parcel starts afresh.
func (g *Gather) Add(p Piece) {
	if p.Digest != g.parcel.Digest || p.Total != len(g.parcel.Data) {
		*g = Gather{Parcel{p.Digest, make([]byte, p.Total)}, make([]bool, pieces(p.Total)), pieces(p.Total)}
	}
	if !g.have[p.Index] {
		g.have[p.Index], g.missing = true, g.missing-1
		copy(g.parcel.Data[p.Index*pieceBytes:], p.Data)
	}
}

// Take gives the parcel with that digest if it is whole, and is then empty.
func (g *Gather) Take(digest codec.Digest) (p Parcel, ok bool) {
	if g.missing > 0 || g.parcel.Digest != digest || g.have == nil {
		return Parcel{}, false
	}
	p, *g = g.parcel, Gather{}
	return p, true
}
