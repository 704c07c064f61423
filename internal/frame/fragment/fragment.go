// Package fragment splits a task's messages into frames. After the stamp, each frame
// carries this header, big-endian, and then its part of the message:
//
//	byte 0     version
//	byte 1     round: the index into the task's rounds
//	bytes 2-3  index of the fragment
//	bytes 4-7  cycle: the low 32 bits of TAI time divided by the period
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

// Fragment is one frame's part of a message. The entry switch writes the stamp. All other
// fields come from the sender, so they cannot be trusted.
type Fragment struct {
	Stamp time.Duration // since the TAI epoch
	Tag   uint16        // identifies the sender's plan, in the IPv4 identification field; 0 if unset
	Round int
	Index int
	Cycle uint32
	Total int // length of the whole message
	Data  []byte
}

// Fragments returns the number of frames that a message of total bytes needs.
func Fragments(total int) int { return max(1, (total+FragmentSize-1)/FragmentSize) }

// Part returns the bytes of a message that the fragment with that index carries.
func Part(message []byte, index int) []byte {
	return message[index*FragmentSize : min(len(message), (index+1)*FragmentSize)]
}

// FrameSize is the length in memory of the frame that carries one fragment of
// a message. The first is the longest.
func FrameSize(total, index int) int {
	return afdx.Size(overhead + min(FragmentSize, total-index*FragmentSize))
}

// CableBytes returns how many bytes all frames of a message occupy on a cable, including
// checksums, preambles and interframe gaps.
func CableBytes(total int) int {
	n := Fragments(total)
	return (n-1)*afdx.MaxFrame + FrameSize(total, n-1) + n*(afdx.Checksum+afdx.WireExtra)
}

// Encode builds the fragment's frame in buf, which must hold afdx.MaxFrame bytes.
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

// Index reads the fragment index as a switch does: from a fixed offset, without validating
// the frame. The frame must have at least afdx.MinFrame bytes.
func Index(frame []byte) int { return int(binary.BigEndian.Uint16(frame[52:])) }

// Decode fills f from a frame, and reports whether the frame is well formed:
// then Data has exactly the length that Index and Total imply. Data points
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
	// A composite literal would be built aside and then copied, which is slower.
	f.Stamp = afdx.Stamp(frame)
	f.Tag = h.ID
	f.Round = int(header[1])
	f.Index = int(binary.BigEndian.Uint16(header[2:]))
	f.Cycle = binary.BigEndian.Uint32(header[4:])
	f.Total = int(total)
	f.Data = header[headerSize:]
	return f.Index < Fragments(f.Total) && len(f.Data) == min(FragmentSize, f.Total-f.Index*FragmentSize)
}
