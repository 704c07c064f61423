package subprocess

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"syscall"
	"time"
)

const (
	// silenceLimit is how long a program may leave a request unanswered before it
	// is killed. The node has given up on the call long before.
	silenceLimit = 5 * time.Second
	// startLimit is the same for the hello, before which an interpreter may have to load.
	startLimit = 30 * time.Second
	// exitLimit is how long a program has to end, once its socket is closed.
	exitLimit = time.Second
	// mostSkips bounds the calls that fail before a program that keeps ending is started again.
	mostSkips = 64
)

// process is one life of a program.
type process struct {
	socket *os.File
	kill   func()
	ended  chan struct{}
	status error // once it has ended
}

// stop returns when the process has ended.
func (p *process) stop(grace time.Duration) {
	_ = p.socket.Close() // it may be closed already
	select {
	case <-p.ended:
	case <-time.After(grace):
		p.kill()
		<-p.ended
	}
}

// program is a command that is started again whenever it has ended.
type program struct {
	command     string
	greeting    []byte
	answerBytes int

	id             uint32
	request, reply []byte
	skips, backoff int

	lock        sync.Mutex // for Interrupt, which may come during a call
	running     *process
	interrupted bool
}

var errDown = errors.New("the program has ended")

func (p *program) start() (answer []byte, err error) {
	p.lock.Lock()
	if err = errDown; !p.interrupted {
		p.running, err = launch(p.command)
	}
	p.lock.Unlock()
	if err == nil {
		if answer, err = p.exchange(hello, 0, p.answerBytes, p.greeting); err != nil {
			p.end(exitLimit)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("start %s: %w", p.command, err)
	}
	return answer, nil
}

// call gives a body of that size, which is valid until the next call.
func (p *program) call(k kind, cycle int64, size int, parts ...[]byte) ([]byte, error) {
	if p.running == nil {
		if p.skips > 0 {
			p.skips--
			return nil, errDown
		}
		p.backoff = min(2*p.backoff+1, mostSkips)
		p.skips = p.backoff
		if _, err := p.start(); err != nil {
			return nil, err
		}
	}
	body, err := p.exchange(k, cycle, size, parts...)
	if err == nil && k != selection { // or a program that ends in every step would never be held back
		p.skips, p.backoff = 0, 0
	}
	return body, err
}

func (p *program) exchange(k kind, cycle int64, size int, parts ...[]byte) ([]byte, error) {
	p.id++
	h, socket := header{k, p.id, cycle}, p.running.socket
	p.request = h.append(p.request[:0])
	for _, part := range parts {
		p.request = append(p.request, part...)
	}
	limit := silenceLimit
	if k == hello {
		limit = startLimit
	}
	err := socket.SetDeadline(time.Now().Add(limit))
	if err == nil {
		_, err = socket.Write(p.request)
	}
	for err == nil {
		var n int
		if n, err = socket.Read(p.reply); err == nil {
			if body, err := parseReply(p.reply[:n], h, size); !errors.Is(err, errStale) {
				return body, err
			}
		}
	}
	return nil, p.lost(err, limit)
}

// lost ends a program whose socket has failed, and says what became of it.
func (p *program) lost(err error, limit time.Duration) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		p.end(0)
		return fmt.Errorf("the program did not answer on descriptor 3 within %v", limit)
	}
	proc := p.running
	p.end(exitLimit)
	switch {
	case proc.status != nil:
		return fmt.Errorf("%w: %w", errDown, proc.status)
	case errors.Is(err, io.EOF) || errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET):
		return fmt.Errorf("%w without an answer on descriptor 3", errDown)
	}
	return err
}

func (p *program) end(grace time.Duration) {
	if p.running != nil {
		p.running.stop(grace)
		p.lock.Lock()
		defer p.lock.Unlock()
		p.running = nil
	}
}

// Close lets the program end of itself.
func (p *program) Close() error {
	p.end(exitLimit)
	return nil
}

// Interrupt implements guard.Interrupter.
func (p *program) Interrupt() {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.interrupted = true; p.running != nil {
		p.running.stop(0)
	}
}
