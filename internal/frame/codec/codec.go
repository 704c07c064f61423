// Package codec writes and reads the messages of services: unsigned varints,
// digests, and bytes behind their length. A reader accepts any input.
package codec

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
)

// Digest stands for some bytes. The zero value stands for none.
type Digest [sha256.Size]byte

// Sum is the SHA-256 of data.
func Sum(data []byte) Digest { return sha256.Sum256(data) }

// Short gives enough of a digest for a person to tell two apart.
func (d Digest) Short() string { return hex.EncodeToString(d[:6]) }

// Writer is a message so far.
type Writer []byte

// Uint appends a number.
func (w *Writer) Uint(n uint64) { *w = binary.AppendUvarint(*w, n) }

// Int appends a number that is not negative.
func (w *Writer) Int(n int) { w.Uint(uint64(n)) }

// Bool appends one byte.
func (w *Writer) Bool(b bool) {
	if *w = append(*w, 0); b {
		(*w)[len(*w)-1] = 1
	}
}

// Bytes appends data behind its length.
func (w *Writer) Bytes(data []byte) {
	w.Int(len(data))
	*w = append(*w, data...)
}

// Digest appends d, in one byte if it is zero.
func (w *Writer) Digest(d Digest) {
	if w.Bool(d != Digest{}); d != (Digest{}) {
		*w = append(*w, d[:]...)
	}
}

// Reader takes a message apart. After its first failure it gives only zeros.
type Reader struct {
	rest   []byte
	failed bool
}

// Read starts on a message.
func Read(message []byte) Reader { return Reader{rest: message} }

// OK reports whether everything read so far was there and in range.
func (r *Reader) OK() bool { return !r.failed }

// More reports whether anything is left to read.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Fail marks the message as malformed.
func (r *Reader) Fail() { r.rest, r.failed = nil, true }

// Uint reads a number.
func (r *Reader) Uint() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// Int reads a number from 0 to most.
func (r *Reader) Int(most int) int {
	n := r.Uint()
	if most < 0 || n > uint64(most) {
		r.Fail()
		return 0
	}
	return int(n)
}

// Bool reads one byte.
func (r *Reader) Bool() bool { return r.Int(1) == 1 }

// Bytes reads what Writer.Bytes wrote. The result points into the message.
func (r *Reader) Bytes() []byte { return r.take(r.Int(len(r.rest))) }

// Digest reads what Writer.Digest wrote.
func (r *Reader) Digest() (d Digest) {
	if r.Bool() {
		copy(d[:], r.take(len(d)))
	}
	return d
}

func (r *Reader) take(n int) (data []byte) {
	if n > len(r.rest) {
		r.Fail()
		return nil
	}
	data, r.rest = r.rest[:n:n], r.rest[n:]
	return data
}
