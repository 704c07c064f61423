package afpacket

import (
	"errors"
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Socket is a packet socket on several interfaces, and is safe for concurrent use. Its methods
// number the interfaces from 0, in the order given to Open. They return the kernel's errors
// unwrapped, because wrapping would allocate.
type Socket struct {
	fd        int
	interrupt int // an eventfd that nothing reads, so that it stays readable
	addresses []unix.RawSockaddrLinklayer

	inUse  sync.RWMutex // keeps Close from freeing the descriptors during another call
	closed bool
}

// Send queues a frame on an interface. It fails with ENETDOWN, ENOBUFS or EAGAIN
// while the link is down or full, and works again afterwards.
func (s *Socket) Send(iface int, frame []byte) error {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	switch {
	case s.closed:
		return os.ErrClosed
	case iface < 0 || iface >= len(s.addresses):
		return unix.ENODEV
	}
	if _, _, errno := unix.Syscall6(unix.SYS_SENDTO, uintptr(s.fd),
		uintptr(unsafe.Pointer(unsafe.SliceData(frame))), uintptr(len(frame)), 0,
		uintptr(unsafe.Pointer(&s.addresses[iface])), unix.SizeofSockaddrLinklayer); errno != 0 {
		return errno
	}
	return nil
}

// Receive copies the oldest frame into buf, which should hold afdx.MaxFrame bytes;
// n is 0 if none is waiting. The result at is the kernel's receive time on CLOCK_REALTIME,
// not TAI.
func (s *Socket) Receive(buf []byte) (n, iface int, at time.Duration, err error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed {
		return 0, 0, 0, os.ErrClosed
	}
	var from unix.RawSockaddrLinklayer
	var control struct {
		unix.Cmsghdr
		sec, nsec int64
	}
	data := unix.Iovec{Base: unsafe.SliceData(buf)}
	data.SetLen(len(buf))
	msg := unix.Msghdr{
		Name: (*byte)(unsafe.Pointer(&from)), Namelen: unix.SizeofSockaddrLinklayer,
		Iov: &data, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&control)),
	}
	msg.SetControllen(int(unsafe.Sizeof(control)))
	for {
		size, _, errno := unix.Syscall(unix.SYS_RECVMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&msg)), 0)
		switch errno {
		case 0:
			return int(size), s.interfaceOf(from.Ifindex), time.Duration(control.sec*1e9 + control.nsec), nil
		case unix.EAGAIN:
			return 0, 0, 0, nil
		case unix.EINTR, unix.ENETDOWN: // The kernel reports a link flap once, before the queued frames.
		default:
			return 0, 0, 0, errno
		}
	}
}

// Wait returns after the timeout, on Interrupt or Close, or, with orFrame, as
// soon as a frame is waiting. It sleeps in the kernel, on the calling thread, as
// Go's timers wake hundreds of microseconds late.
func (s *Socket) Wait(timeout time.Duration, orFrame bool) (interrupted bool) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed {
		return true
	}
	both := [2]unix.PollFd{{Fd: int32(s.interrupt), Events: unix.POLLIN}, {Fd: int32(s.fd), Events: unix.POLLIN}}
	watched := both[:1]
	if orFrame {
		watched = both[:]
	}
	left := unix.NsecToTimespec(int64(max(timeout, 0))) // the kernel counts it down
	for {
		if _, err := unix.Ppoll(watched, &left, nil); !errors.Is(err, unix.EINTR) {
			return both[0].Revents != 0
		}
	}
}

// Interrupt ends the Wait in progress and every later one.
func (s *Socket) Interrupt() {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if !s.closed {
		_, _ = unix.Write(s.interrupt, []byte{7: 1}) // fails only if the count is already huge
	}
}

// Dropped returns how many frames were dropped since the last call because the buffer was full.
func (s *Socket) Dropped() (int, error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed {
		return 0, os.ErrClosed
	}
	var stats unix.TpacketStats
	size := uint32(unsafe.Sizeof(stats))
	if _, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_PACKET, unix.PACKET_STATISTICS,
		uintptr(unsafe.Pointer(&stats)), uintptr(unsafe.Pointer(&size)), 0); errno != 0 {
		return 0, errno
	}
	return int(stats.Drops), nil
}

// Close ends any Wait and frees the socket. A second call does nothing.
func (s *Socket) Close() error {
	s.Interrupt()
	s.inUse.Lock()
	defer s.inUse.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	return errors.Join(unix.Close(s.fd), unix.Close(s.interrupt))
}
