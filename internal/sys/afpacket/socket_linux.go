package afpacket

import (
	"errors"
	"math"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Socket sends and receives on several interfaces, and is safe for concurrent use. Each interface
// has its own packet socket and buffers, so one that stalls or floods takes nothing from the others.
// The methods number the interfaces from 0, in the order given to Open. They return the kernel's
// errors unwrapped, because wrapping would allocate.
type Socket struct {
	ports     []*port
	interrupt int // an eventfd that nothing reads, so that it stays readable

	inUse     sync.RWMutex // keeps Close from freeing the descriptors during another call
	closed    bool
	receiving sync.Mutex // guards the frames that the ports have read
}

// Send queues a frame on an interface. It fails with ENETDOWN, ENOBUFS or EAGAIN
// while the link is down or full, and works again afterwards.
func (s *Socket) Send(iface int, frame []byte) error {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	switch {
	case s.closed:
		return os.ErrClosed
	case iface < 0 || iface >= len(s.ports):
		return unix.ENODEV
	}
	return s.ports[iface].send(frame)
}

// Receive copies the oldest frame of any interface into buf, which should hold afdx.MaxFrame
// bytes; n is 0 if none is waiting. The result at is the kernel's receive time on
// CLOCK_REALTIME, not TAI.
func (s *Socket) Receive(buf []byte) (n, iface int, at time.Duration, err error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed {
		return 0, 0, 0, os.ErrClosed
	}
	s.receiving.Lock()
	defer s.receiving.Unlock()
	var empty uint // the ports that had nothing when asked, since this call last read any frame
	for {
		iface, at = s.oldest()
		ask := s.mayHaveOlder(at, empty)
		switch {
		case ask < 0 && iface < 0:
			return 0, 0, 0, nil
		case ask < 0:
			return s.ports[iface].take(buf), iface, at, nil
		}
		if err := s.ports[ask].fill(); err != nil {
			return 0, 0, 0, err
		}
		empty |= 1 << ask
		if s.ports[ask].hasFrame() {
			empty = 0 // The thread may have stalled since it asked the others.
		}
	}
}

// mayHaveOlder returns a port for which the kernel may hold the oldest frame, or -1. It skips a set of ports.
func (s *Socket) mayHaveOlder(than time.Duration, skip uint) int {
	for i, p := range s.ports {
		if !p.hasFrame() && p.emptyAt < than && skip>>i&1 == 0 {
			return i
		}
	}
	return -1
}

// oldest returns the port that has read the oldest frame, or -1 and the latest possible time.
func (s *Socket) oldest() (iface int, at time.Duration) {
	iface, at = -1, math.MaxInt64
	for i, p := range s.ports {
		if p.hasFrame() && p.nextAt() < at {
			iface, at = i, p.nextAt()
		}
	}
	return iface, at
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
	all := [1 + maxInterfaces]unix.PollFd{{Fd: int32(s.interrupt), Events: unix.POLLIN}}
	watched := all[:1]
	if orFrame {
		for _, p := range s.ports {
			watched = append(watched, unix.PollFd{Fd: int32(p.fd), Events: unix.POLLIN})
		}
		if s.hasReadFrames() {
			timeout = 0
		}
	}
	left := unix.NsecToTimespec(int64(max(timeout, 0))) // the kernel counts it down
	for {
		if _, err := unix.Ppoll(watched, &left, nil); !errors.Is(err, unix.EINTR) {
			return watched[0].Revents != 0
		}
	}
}

func (s *Socket) hasReadFrames() bool {
	s.receiving.Lock()
	defer s.receiving.Unlock()
	return slices.ContainsFunc(s.ports, (*port).hasFrame)
}

// Interrupt ends the Wait in progress and every later one.
func (s *Socket) Interrupt() {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if !s.closed {
		_, _ = unix.Write(s.interrupt, []byte{7: 1}) // fails only if the count is already huge
	}
}

// Dropped returns how many frames were dropped since the last call because a receive buffer
// was full. Bit i of interfaces is set if interface i dropped any.
func (s *Socket) Dropped() (frames int, interfaces uint, err error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed {
		return 0, 0, os.ErrClosed
	}
	for i, p := range s.ports {
		n, err := p.dropped()
		if err != nil {
			return 0, 0, err
		}
		if n > 0 {
			frames += n
			interfaces |= 1 << i
		}
	}
	return frames, interfaces, nil
}

// Close ends any Wait and frees the sockets. A second call does nothing.
func (s *Socket) Close() error {
	s.Interrupt()
	s.inUse.Lock()
	defer s.inUse.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	err := unix.Close(s.interrupt)
	for _, p := range s.ports {
		err = errors.Join(err, unix.Close(p.fd))
	}
	return err
}
