package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// ErrTruncated means that a file ends in the middle of a frame.
var ErrTruncated = errors.New("the file is cut short")

// maxBlockBytes bounds what a file can make the reader allocate. Wireshark's
// longest Ethernet frame is a quarter of it.
const maxBlockBytes = 1 << 20

const linkEthernet = 1

// Reader reads pcapng and pcap. The readers of gopacket are not used, since they
// allocate whatever length a file claims.
type Reader struct {
	// Missed counts the frames that the file records as lost. It is final once the whole file is read.
	Missed uint64
	// Skipped counts the frames so far that are not Ethernet.
	Skipped int

	in         *bufio.Reader
	offset     int64 // of the block being read
	read       int64
	order      binary.ByteOrder
	buffer     []byte
	interfaces []device
	next       func() (p Packet, ok bool, err error)
}

// NewReader detects the format from the first bytes.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(in, 64<<10)}
	magic, err := r.in.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch string(magic) {
	case sectionMagic:
		r.next = r.readBlock
		return r, nil
	case "\xd4\xc3\xb2\xa1":
		return r, r.startPcap(binary.LittleEndian, time.Microsecond)
	case "\xa1\xb2\xc3\xd4":
		return r, r.startPcap(binary.BigEndian, time.Microsecond)
	case "\x4d\x3c\xb2\xa1":
		return r, r.startPcap(binary.LittleEndian, time.Nanosecond)
	case "\xa1\xb2\x3c\x4d":
		return r, r.startPcap(binary.BigEndian, time.Nanosecond)
	case "":
		return nil, errors.New("it is empty")
	}
	return nil, errors.New("it is neither pcapng nor pcap; if it is compressed, unpack it first")
}

// Next returns the next Ethernet frame, whose Data is valid until the next call, or
// io.EOF after the last.
func (r *Reader) Next() (Packet, error) {
	for {
		if _, err := r.in.Peek(1); err != nil {
			return Packet{}, err
		}
		r.offset = r.read
		switch p, ok, err := r.next(); {
		case err != nil:
			return Packet{}, fmt.Errorf("at byte %d, %w", r.offset, err)
		case ok:
			return p, nil
		}
	}
}

// WouldBlock reports whether Next may have to wait for its input.
func (r *Reader) WouldBlock() bool { return r.in.Buffered() == 0 }

// readBytes reads length bytes. The result is valid until the next call.
func (r *Reader) readBytes(length uint32) ([]byte, error) {
	if length > maxBlockBytes {
		return nil, fmt.Errorf("the file is damaged: a block claims %d bytes", length)
	}
	r.buffer = slices.Grow(r.buffer[:0], int(length))[:length]
	n, err := io.ReadFull(r.in, r.buffer)
	r.read += int64(n)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = ErrTruncated
	}
	return r.buffer, err
}

func (r *Reader) startPcap(order binary.ByteOrder, tick time.Duration) error {
	header, err := r.readBytes(24)
	if err != nil {
		return err
	}
	if link := uint16(order.Uint32(header[20:])); link != linkEthernet {
		return fmt.Errorf("its link type is %d, not Ethernet; capture on one interface, not on \"any\"", link)
	}
	r.next = func() (p Packet, ok bool, err error) {
		header, err := r.readBytes(16)
		if err != nil {
			return p, false, err
		}
		p.Time = time.Unix(int64(order.Uint32(header)), int64(order.Uint32(header[4:]))*int64(tick))
		p.Length = int(order.Uint32(header[12:]))
		p.Data, err = r.readBytes(order.Uint32(header[8:]))
		return p, true, err
	}
	return nil
}
