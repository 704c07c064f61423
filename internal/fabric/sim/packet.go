package sim

import "time"

// packet is a reference-counted frame buffer. All copies of a frame share it,
// because they differ only in their virtual-link id.
type packet struct {
	frame  []byte
	copies int // the number of copies still in flight
	journey
}

// journey is what all copies of a frame have in common, besides their bytes.
type journey struct {
	priority uint8
	ofFlow   bool
	// entered is the true time at which the frame counts as entering its first switch. Until
	// the frame is there, it holds the drawn time.
	entered time.Duration
	// lag is how much later that is than the frame's real entry.
	lag time.Duration
}

// frameCopy is one copy of a frame on its way. It holds a reference to its packet.
type frameCopy struct {
	*packet
	declared time.Duration // the sum of the declared delays of the switches that it has passed
	vl       uint16
}

func (s *simulation) newPacket(frame []byte, j journey) *packet {
	var p *packet
	if last := len(s.freePackets) - 1; last >= 0 {
		p = s.freePackets[last]
		s.freePackets = s.freePackets[:last]
	} else {
		p = new(packet)
	}
	p.frame = append(p.frame[:0], frame...)
	p.copies = 1
	p.journey = j
	return p
}

// release drops one reference to the packet, and recycles it after the last.
func (s *simulation) release(p *packet) {
	p.copies--
	if p.copies == 0 {
		s.freePackets = append(s.freePackets, p)
	}
}
