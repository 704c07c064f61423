// Package fragment cuts a task's messages into frames. After the stamp, each frame
// carries this header, big-endian, and then its part of the message:
//
//	byte 0     version
//	byte 1     round: the index into the task's rounds
//	bytes 2-3  index of the fragment
//	bytes 4-7  cycle: the low 32 bits of TAI time over the period
//	bytes 8-11 length of the whole message
package fragment

import (
	"encoding/binary"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

const (
	version    = 1
	headerSize = 12
	overhead   = afdx.StampSize + headerSize

	// FragmentSize is how much of a message fits one frame.
	FragmentSize = afdx.MaxPayload - overhead
	// MaxMessage is the longest message that a 16-bit index can number.
	MaxMessage = FragmentSize << 16
)

// Fragment is one frame's part of a message. All but the stamp is the sender's
// own word.
type Fragment struct {
	Stamp time.Duration // since the TAI epoch
	Tag   uint16        // of the sender's plan, in IPv4's identification; 0 if it gives none
	Round int
	Index int
	Cycle uint32
	Total int // length of the whole message
	Data  []byte
}

// Fragments is how many frames a message of that length takes.
func Fragments(total int) int { return max(1, (total+FragmentSize-1)/FragmentSize) }

// Part is the piece of a message that the fragment with that index carries.
func Part(message []byte, index int) []byte {
	return message[index*FragmentSize : min(len(message), (index+1)*FragmentSize)]
}

// FrameSize is the length in memory of the frame that carries one fragment of
// a message. The first is the longest.
func FrameSize(total, index int) int {
	return afdx.Size(overhead + min(FragmentSize, total-index*FragmentSize))
}

// CableBytes is what all frames of a message take of a cable, with checksums,
// preambles and gaps.
func CableBytes(total int) int {
	n := Fragments(total)
	return (n-1)*afdx.MaxFrame + FrameSize(total, n-1) + n*(afdx.Checksum+afdx.WireExtra)
}

// Encode lays the fragment's frame out in buf, which must hold afdx.MaxFrame bytes.
func Encode(buf []byte, h afdx.Header, f *Fragment) []byte {
	h.ID = f.Tag
	frame, payload := afdx.Build(buf, h, overhead+len(f.Data))
	afdx.SetStamp(frame, f.Stamp)
	header := payload[afdx.StampSize:]
	header[0], header[1] = version, byte(f.Round)
	binary.BigEndian.PutUint16(header[2:], uint16(f.Index))
	binary.BigEndian.PutUint32(header[4:], f.Cycle)
	binary.BigEndian.PutUint32(header[8:], uint32(f.Total))
	copy(header[headerSize:], f.Data)
	return frame
}

// Index reads the fragment's index as a switch does: from its place in a frame of
// at least afdx.MinFrame bytes, whatever else the frame holds.
func Index(frame []byte) int { return int(binary.BigEndian.Uint16(frame[52:])) }

// Decode fills f from a frame, and reports whether the frame is well formed:
// then Data has exactly the length that Index and Total call for. Data points
// into the frame.
func Decode(frame []byte, f *Fragment) bool {
	h, payload, err := afdx.Parse(frame)
	if err != nil || len(payload) < overhead || payload[afdx.StampSize] != version {
		return false
	}
	header := payload[afdx.StampSize:]
	total := binary.BigEndian.Uint32(header[8:])
	if total > MaxMessage {
		return false
	}
	*f = Fragment{
		Stamp: afdx.Stamp(frame),
		Tag:   h.ID,
		Round: int(header[1]),
		Index: int(binary.BigEndian.Uint16(header[2:])),
		Cycle: binary.BigEndian.Uint32(header[4:]),
		Total: int(total),
		Data:  header[headerSize:],
	}
	return f.Index < Fragments(f.Total) && len(f.Data) == min(FragmentSize, f.Total-f.Index*FragmentSize)
}
