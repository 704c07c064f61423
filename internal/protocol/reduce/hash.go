// Package reduce has two of the three reductions in Table I of Roth and Haeberlen, "Do
// Not Overpay for Fault Tolerance!". A hash turns corruption into loss, and repeated
// computation turns corrupted memory into a crash. The sender does the third, which is to
// send several copies. They protect against random faults, not against an adversary.
package reduce

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"hash/crc32"
	"math"
)

// Hash is the hash function that protects a message against corruption (section II-G).
type Hash string

// The hashes. SHA-1 is broken against an adversary, but still detects random corruption.
const (
	NoHash Hash = "none"
	CRC32  Hash = "crc32"
	SHA1   Hash = "sha1"
	SHA256 Hash = "sha256"
)

// Hashes lists the hashes, the weakest first.
var Hashes = []Hash{NoHash, CRC32, SHA1, SHA256}

// Size is how many bytes Seal adds.
func (h Hash) Size() int {
	switch h {
	case CRC32:
		return crc32.Size
	case SHA1:
		return sha1.Size
	case SHA256:
		return sha256.Size
	}
	return 0
}

// Miss is the probability that Open accepts a corrupted message, if the hash is a random oracle.
func (h Hash) Miss() float64 { return math.Ldexp(1, -8*h.Size()) }

// Seal appends the content's hash to it.
func (h Hash) Seal(content []byte) []byte {
	sum := h.sum(content)
	return append(content, sum[:h.Size()]...)
}

// Open returns the content of a sealed message, unless it is nil or its hash is wrong.
func (h Hash) Open(sealed []byte) (content []byte, ok bool) {
	end := len(sealed) - h.Size()
	if sealed == nil || end < 0 {
		return nil, false
	}
	if sum := h.sum(sealed[:end]); !bytes.Equal(sum[:h.Size()], sealed[end:]) {
		return nil, false
	}
	return sealed[:end:end], true
}

func (h Hash) sum(content []byte) (sum [sha256.Size]byte) {
	switch h {
	case CRC32:
		binary.BigEndian.PutUint32(sum[:], crc32.ChecksumIEEE(content))
	case SHA1:
		short := sha1.Sum(content)
		copy(sum[:], short[:])
	case SHA256:
		sum = sha256.Sum256(content)
	}
	return sum
}
