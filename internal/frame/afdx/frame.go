// Package afdx builds and reads the AFDX-like frames that cross the planes.
// The layout follows open implementations; it claims no conformance to ARINC 664.
package afdx

import (
	"encoding/binary"
	"errors"
	"time"
)

// Sizes in bytes. Frames in memory lack the Ethernet checksum, which the NIC adds.
const (
	MinFrame   = 60
	MaxFrame   = 1514
	Checksum   = 4
	WireExtra  = 20                           // preamble and the gap between frames
	MaxPayload = MaxFrame - PayloadOffset - 1 // of UDP; the sequence number follows it
	StampSize  = 8                            // the stamp starts the payload on a task's channels
)

// PayloadOffset is where the UDP payload starts, after the Ethernet, IPv4 and UDP headers.
const PayloadOffset = 42

// MaxPlanes is how many planes the three bits of the source address can distinguish.
const MaxPlanes = 7

const (
	vlOffset      = 4
	ipOffset      = 14
	udpOffset     = 34
	etherTypeIPv4 = 0x0800
	protocolUDP   = 17
	udpPort       = 22612 // "XT"
)

// Header holds a frame's header fields. Switches check only VL; the rest is as the sender wrote it.
type Header struct {
	VL       uint16
	Node     uint16 // the sender's number
	Plane    int    // the plane on which the frame was sent; 0 is A
	Sequence uint8
	ID       uint16 // IPv4's identification
}

// Size returns the length in memory of a frame with a UDP payload of that many bytes.
func Size(payload int) int { return max(MinFrame, PayloadOffset+payload+1) }

// NextSequence returns the sequence number after n: 0 is sent only after a reset, and 255 wraps to 1.
func NextSequence(n uint8) uint8 { return n%255 + 1 }

// Build writes a frame at the start of buf, which must hold Size(size) bytes.
// It returns the frame and, within it, the payload for the caller to fill.
func Build(buf []byte, h Header, size int) (frame, payload []byte) {
	frame = buf[:Size(size)]
	be := binary.BigEndian
	be.PutUint32(frame, 0x03000000)
	be.PutUint16(frame[vlOffset:], h.VL)
	copy(frame[6:], []byte{0x02, 0, 0, byte(h.Node >> 8), byte(h.Node), byte(h.Plane+1) << 5})
	be.PutUint16(frame[12:], etherTypeIPv4)

	ip := frame[ipOffset:udpOffset]
	clear(ip)
	ip[0], ip[8], ip[9] = 0x45, 1, protocolUDP
	be.PutUint16(ip[2:], uint16(PayloadOffset-ipOffset+size))
	be.PutUint16(ip[4:], h.ID)
	be.PutUint32(ip[12:], 10<<24|uint32(h.Node)<<8|1)
	be.PutUint32(ip[16:], 224<<24|224<<16|uint32(h.VL))
	be.PutUint16(ip[10:], ipChecksum(ip))

	udp := frame[udpOffset:PayloadOffset]
	be.PutUint16(udp, udpPort)
	be.PutUint16(udp[2:], udpPort)
	be.PutUint16(udp[4:], uint16(len(udp)+size))
	be.PutUint16(udp[6:], 0)

	clear(frame[PayloadOffset+size:])
	frame[len(frame)-1] = h.Sequence
	return frame, frame[PayloadOffset : PayloadOffset+size]
}

func ipChecksum(header []byte) uint16 {
	var sum uint32
	for i := 0; i < len(header); i += 2 {
		sum += uint32(binary.BigEndian.Uint16(header[i:]))
	}
	sum = sum&0xffff + sum>>16
	return ^uint16(sum + sum>>16)
}

var (
	errAddress = errors.New("afdx: the destination is not a virtual link's address")
	errSize    = errors.New("afdx: the frame is not 64 to 1,518 bytes long")
	errNotUDP  = errors.New("afdx: the frame is not UDP in IPv4 without options")
	errLength  = errors.New("afdx: the IP length does not fit the frame")
)

// Parse reads a frame without copying or allocating. A frame that ends with its
// IP packet has no sequence number, so Sequence is 0.
func Parse(frame []byte) (h Header, payload []byte, err error) {
	vl, ok := VL(frame)
	switch {
	case len(frame) < MinFrame || len(frame) > MaxFrame:
		return h, nil, errSize
	case !ok:
		return h, nil, errAddress
	case !IsIPv4(frame) || frame[ipOffset] != 0x45 || frame[ipOffset+9] != protocolUDP:
		return h, nil, errNotUDP
	}
	end := ipOffset + int(binary.BigEndian.Uint16(frame[ipOffset+2:]))
	if end < PayloadOffset || end > len(frame) {
		return h, nil, errLength
	}
	h = Header{VL: vl, Node: binary.BigEndian.Uint16(frame[9:]), Plane: int(frame[11]>>5) - 1,
		ID: binary.BigEndian.Uint16(frame[ipOffset+4:])}
	if end < len(frame) {
		h.Sequence = frame[len(frame)-1]
	}
	return h, frame[PayloadOffset:end], nil
}

// VL reads the virtual link id from the destination address. It reports false for any other kind of address.
func VL(frame []byte) (vl uint16, ok bool) {
	if len(frame) < ipOffset || binary.BigEndian.Uint32(frame) != 0x03000000 {
		return 0, false
	}
	return binary.BigEndian.Uint16(frame[vlOffset:]), true
}

// IsIPv4 reports whether a frame with a whole Ethernet header carries IPv4.
func IsIPv4(frame []byte) bool { return binary.BigEndian.Uint16(frame[12:]) == etherTypeIPv4 }

// SetVL relabels a frame. Only the destination address changes.
func SetVL(frame []byte, vl uint16) { binary.BigEndian.PutUint16(frame[vlOffset:], vl) }

// Stamp reads the time since the TAI epoch from a frame of at least MinFrame bytes.
func Stamp(frame []byte) time.Duration {
	return time.Duration(binary.BigEndian.Uint64(frame[PayloadOffset:]))
}

// SetStamp writes the time since the TAI epoch into a frame of at least MinFrame bytes.
func SetStamp(frame []byte, t time.Duration) {
	binary.BigEndian.PutUint64(frame[PayloadOffset:], uint64(t))
}

// WireTime is how long a frame of size bytes in memory occupies a cable of rate bit/s,
// rounded up.
func WireTime(size int, rate int64) time.Duration {
	bits := int64(size+Checksum+WireExtra) * 8
	return time.Duration((bits*int64(time.Second) + rate - 1) / rate)
}
