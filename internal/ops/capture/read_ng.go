package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math/bits"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// The blocks and options of pcapng that matter here.
const (
	sectionMagic = "\x0a\x0d\x0d\x0a"

	interfaceBlock  = 1
	simpleBlock     = 3
	statisticsBlock = 5
	packetBlock     = 6

	commentOption    = 1
	nameOption       = 2  // of an interface
	resolutionOption = 9  // of an interface
	offsetOption     = 14 // of an interface
	flagsOption      = 2  // of a packet
	droppedOption    = 5  // of statistics
)

const maxInterfaces = 1 << 16

var errDamaged = errors.New("the file is damaged: a block does not match its length")

type device struct {
	name           string
	ethernet       bool
	ticksPerSecond uint64
	offset         int64 // seconds
	missed         uint64
}

func (r *Reader) readBlock() (p Packet, ok bool, err error) {
	head, err := r.in.Peek(12)
	if err != nil {
		return p, false, ErrTruncated
	}
	if string(head[:4]) == sectionMagic {
		r.interfaces = nil
		r.order = binary.LittleEndian
		if head[8] == 0x1a {
			r.order = binary.BigEndian
		}
	}
	kind := r.order.Uint32(head)
	length := r.order.Uint32(head[4:])
	if length == 0 && kind == 0 { // A power loss can leave zeros in place of unwritten data.
		return p, false, ErrTruncated
	}
	whole, err := r.readBytes(length)
	if err != nil {
		return p, false, err
	}
	if length < 12 || length%4 != 0 || r.order.Uint32(whole[length-4:]) != length {
		return p, false, errDamaged
	}
	switch body := whole[8 : length-4]; kind {
	case interfaceBlock:
		err = r.readInterface(body)
	case statisticsBlock:
		err = r.readStatistics(body)
	case simpleBlock:
		return r.simplePacket(body)
	case packetBlock:
		return r.packet(body)
	}
	return p, false, err
}

func (r *Reader) options(data []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(data) >= 4 {
			code := r.order.Uint16(data)
			length := int(r.order.Uint16(data[2:]))
			if code == 0 || 4+length > len(data) || !yield(code, data[4:4+length]) {
				return
			}
			data = data[4+padded(length):]
		}
	}
}

func padded(length int) int { return (length + 3) &^ 3 }

func (r *Reader) readInterface(body []byte) error {
	if len(body) < 8 {
		return errDamaged
	}
	if len(r.interfaces) == maxInterfaces {
		return fmt.Errorf("the file has over %d interfaces", maxInterfaces)
	}
	d := device{
		name:           strconv.Itoa(len(r.interfaces)),
		ethernet:       r.order.Uint16(body) == linkEthernet,
		ticksPerSecond: 1e6,
	}
	for code, value := range r.options(body[8:]) {
		switch {
		case code == nameOption:
			d.name = printable(value)
		case code == offsetOption && len(value) == 8:
			d.offset = int64(r.order.Uint64(value))
		case code == resolutionOption && len(value) == 1:
			if d.ticksPerSecond = resolution(value[0]); d.ticksPerSecond == 0 {
				return errors.New("the file is damaged: an interface's clock is too fine to count a second")
			}
		}
	}
	r.interfaces = append(r.interfaces, d)
	return nil
}

// resolution converts if_tsresol to ticks per second: a power of 10, or of 2 if the top bit is
// set. It returns 0 on overflow.
func resolution(code byte) (ticks uint64) {
	if code >= 0x80 {
		return 1 << (code - 0x80)
	}
	if code > 19 {
		return 0
	}
	for ticks = 1; code > 0; code-- {
		ticks *= 10
	}
	return ticks
}

// printable truncates text from a file, and removes control characters that could affect a terminal.
func printable(text []byte) string {
	const longest = 160
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return -1
		}
		return r
	}, string(text[:min(len(text), longest)]))
}

func (r *Reader) device(id uint32) (*device, error) {
	if uint64(id) >= uint64(len(r.interfaces)) {
		return nil, fmt.Errorf("the file is damaged: it has no interface %d", id)
	}
	return &r.interfaces[id], nil
}

func (r *Reader) readStatistics(body []byte) error {
	if len(body) < 12 {
		return errDamaged
	}
	d, err := r.device(r.order.Uint32(body))
	if err != nil {
		return err
	}
	for code, value := range r.options(body[12:]) {
		if code == droppedOption && len(value) == 8 { // a running total
			total := r.order.Uint64(value)
			r.Missed += total - d.missed
			d.missed = total
		}
	}
	return nil
}

func (r *Reader) simplePacket(body []byte) (p Packet, ok bool, err error) {
	if len(body) < 4 {
		return p, false, errDamaged
	}
	d, err := r.device(0)
	if err != nil {
		return p, false, err
	}
	length := r.order.Uint32(body)
	data := body[4:][:min(length, uint32(len(body)-4))]
	return Packet{Interface: d.name, Length: int(length), Data: data}, r.acceptFrom(d), nil
}

func (r *Reader) packet(body []byte) (p Packet, ok bool, err error) {
	if len(body) < 20 || r.order.Uint32(body[12:]) > uint32(len(body)-20) {
		return p, false, errDamaged
	}
	d, err := r.device(r.order.Uint32(body))
	if err != nil {
		return p, false, err
	}
	ticks := uint64(r.order.Uint32(body[4:]))<<32 | uint64(r.order.Uint32(body[8:]))
	kept := int(r.order.Uint32(body[12:]))
	p = Packet{Time: d.time(ticks), Interface: d.name, Length: int(r.order.Uint32(body[16:])), Data: body[20 : 20+kept]}
	for code, value := range r.options(body[20+padded(kept):]) {
		if code == flagsOption && len(value) == 4 {
			p.Outbound = r.order.Uint32(value)&3 == 2
		} else if code == commentOption && strings.HasPrefix(string(value), verdictMark) {
			p.Verdict = printable(value[len(verdictMark):])
		}
	}
	return p, r.acceptFrom(d), nil
}

// acceptFrom reports whether an interface is Ethernet. If it is not, the frame is counted as skipped.
func (r *Reader) acceptFrom(d *device) bool {
	if !d.ethernet {
		r.Skipped++
	}
	return d.ethernet
}

func (d *device) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%d.ticksPerSecond, 1e9)
	nanoseconds, _ := bits.Div64(high, low, d.ticksPerSecond)
	return time.Unix(int64(ticks/d.ticksPerSecond)+d.offset, int64(nanoseconds))
}
