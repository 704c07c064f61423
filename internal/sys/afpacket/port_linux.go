package afpacket

import (
	"errors"
	"fmt"
	"math"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// batchSize is how many frames one system call reads.
const batchSize = 16

// port is the kernel's socket on one interface, and the frames that have been read from it.
type port struct {
	fd    int
	index int32

	slots   [batchSize]slot
	headers [batchSize]messageHeader
	next    int // the first slot that has not been handed out
	filled  int
	// emptyAt is a time on CLOCK_REALTIME by which the kernel had no frames beyond those in the slots.
	emptyAt time.Duration
}

type slot struct {
	frame   [afdx.MaxFrame]byte
	vector  unix.Iovec
	control struct {
		unix.Cmsghdr
		sec, nsec int64
	}
}

// messageHeader is struct mmsghdr.
type messageHeader struct {
	unix.Msghdr
	length uint32
}

func newPort(fd int) *port {
	p := &port{fd: fd}
	for i := range p.slots {
		s := &p.slots[i]
		s.vector.Base = &s.frame[0]
		s.vector.SetLen(len(s.frame))
		p.headers[i].Msghdr = unix.Msghdr{Iov: &s.vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&s.control))}
	}
	return p
}

func (p *port) hasFrame() bool { return p.next < p.filled }

// nextAt returns the receive time of the frame that is next.
func (p *port) nextAt() time.Duration {
	c := &p.slots[p.next].control
	return time.Duration(c.sec*1e9 + c.nsec)
}

func (p *port) take(buf []byte) int {
	p.next++
	return copy(buf, p.slots[p.next-1].frame[:p.headers[p.next-1].length])
}

// fill reads the waiting frames into the slots, all of which must have been handed out.
func (p *port) fill() error {
	for i := range p.headers {
		p.headers[i].SetControllen(int(unsafe.Sizeof(p.slots[i].control)))
	}
	p.next, p.filled = 0, 0
	p.emptyAt = time.Duration(time.Now().UnixNano())
	for {
		n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, uintptr(p.fd),
			uintptr(unsafe.Pointer(&p.headers[0])), batchSize, 0, 0, 0)
		switch errno { //nolint:exhaustive // the default covers all other errors
		case 0:
			if p.filled = int(n); p.filled == batchSize {
				p.emptyAt = 0
			}
			return nil
		case unix.EAGAIN:
			return nil
		case unix.EINTR, unix.ENETDOWN: // The kernel reports a link flap once, before the queued frames.
		default:
			return errno
		}
	}
}

func (p *port) send(frame []byte) error {
	_, err := unix.Write(p.fd, frame)
	if errors.Is(err, unix.ENETDOWN) { // It may be the report of an earlier link flap.
		_, err = unix.Write(p.fd, frame)
	}
	return err
}

func (p *port) dropped() (int, error) {
	var stats unix.TpacketStats
	size := uint32(unsafe.Sizeof(stats))
	if _, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(p.fd), unix.SOL_PACKET, unix.PACKET_STATISTICS,
		uintptr(unsafe.Pointer(&stats)), uintptr(unsafe.Pointer(&size)), 0); errno != 0 {
		return 0, errno
	}
	return int(stats.Drops), nil
}

// bufferOption names a buffer's socket options. The forcing one needs CAP_NET_ADMIN.
type bufferOption struct{ plain, forcing int }

var (
	receiveBuffer = bufferOption{unix.SO_RCVBUF, unix.SO_RCVBUFFORCE}
	sendBuffer    = bufferOption{unix.SO_SNDBUF, unix.SO_SNDBUFFORCE}
)

// resize sets a buffer's size. The kernel doubles it, and may cap it without an error.
func (p *port) resize(buffer bufferOption, bytes int) error {
	size := min(bytes, math.MaxInt32)
	if unix.SetsockoptInt(p.fd, unix.SOL_SOCKET, buffer.forcing, size) == nil {
		return nil
	}
	if err := unix.SetsockoptInt(p.fd, unix.SOL_SOCKET, buffer.plain, size); err != nil {
		return fmt.Errorf("size its buffer: %w", err)
	}
	return nil
}

// size returns how many bytes the kernel lets a buffer use, or 0 if it does not say.
func (p *port) size(buffer bufferOption) int {
	bytes, _ := unix.GetsockoptInt(p.fd, unix.SOL_SOCKET, buffer.plain)
	return bytes
}
