// Package codec encodes and decodes the messages of services. A message consists of unsigned
// varints, digests and length-prefixed byte strings. A Reader is safe on any input.
package codec

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
)

// Digest is a SHA-256 hash. The zero value means "no data".
type Digest [sha256.Size]byte

// Sum returns the SHA-256 hash of data.
func Sum(data []byte) Digest { return sha256.Sum256(data) }

// Short returns the first 12 hex digits of the digest, for display.
func (d Digest) Short() string { return hex.EncodeToString(d[:6]) }

// Writer is a message that is being encoded.
type Writer []byte

// Uint appends a number.
func (w *Writer) Uint(n uint64) { *w = binary.AppendUvarint(*w, n) }

// Int appends a number that is not negative.
func (w *Writer) Int(n int) { w.Uint(uint64(n)) }

// Bool appends one byte.
func (w *Writer) Bool(b bool) {
	var value byte
	if b {
		value = 1
	}
	*w = append(*w, value)
}

// Bytes appends the length of data, and then data.
func (w *Writer) Bytes(data []byte) {
	w.Int(len(data))
	*w = append(*w, data...)
}

// Digest appends d, in one byte if it is zero.
func (w *Writer) Digest(d Digest) {
	present := d != Digest{}
	w.Bool(present)
	if present {
		*w = append(*w, d[:]...)
	}
}

// Reader decodes a message. After its first failure, every method returns a zero value.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a Reader at the start of a message.
func NewReader(message []byte) Reader { return Reader{rest: message} }

// OK reports whether every value read so far was present and in range.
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

// Int reads a number, and fails unless it is between 0 and limit inclusive.
func (r *Reader) Int(limit int) int {
	n := r.Uint()
	if limit < 0 || n > uint64(limit) {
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
