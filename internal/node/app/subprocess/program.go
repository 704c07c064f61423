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
	// replyTimeout is how long a program may leave a request unanswered before it
	// is killed. The node's watchdog times the call out much earlier.
	replyTimeout = 5 * time.Second
	// startTimeout is the timeout of the hello request. It allows for loading an interpreter.
	startTimeout = 30 * time.Second
	// exitTimeout is how long a program has to exit after its socket is closed.
	exitTimeout = time.Second
	// maxBackoffCalls limits how many calls fail before a program that keeps exiting is restarted.
	maxBackoffCalls = 64
)

// process is one running instance of a program.
type process struct {
	socket *os.File
	kill   func()
	ended  chan struct{}
	status error // valid once ended is closed
}

// stop closes the socket and waits for the process to exit. It kills the process after the grace period.
func (p *process) stop(grace time.Duration) {
	_ = p.socket.Close() // it may be closed already
	select {
	case <-p.ended:
	case <-time.After(grace):
		p.kill()
		<-p.ended
	}
}

// program is a command that is restarted whenever it exits.
type program struct {
	command         string
	helloBody       []byte  // the body of the hello request
	helloReplyBytes int     // the size of the body of the reply to the hello request, without options
	options         options // as declared at the first start
	started         bool    // the program has answered a hello request

	id                uint32 // the id of the latest request
	request, reply    []byte
	callsUntilRestart int // how many more calls fail before the next restart
	backoffCalls      int // how many calls fail after the latest restart, if the program exits again

	lock        sync.Mutex // Interrupt may be called during a call
	running     *process
	interrupted bool
}

var errExited = errors.New("the program has ended")

func (p *program) start() (answer []byte, err error) {
	p.lock.Lock()
	err = errExited
	if !p.interrupted {
		p.running, err = launch(p.command)
	}
	p.lock.Unlock()
	if err == nil {
		if answer, err = p.greet(); err != nil {
			p.stop(exitTimeout)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("start %s: %w", p.command, err)
	}
	return answer, nil
}

// greet sends the hello request, and returns the reply's body without the options.
func (p *program) greet() ([]byte, error) {
	body, err := p.exchange(hello, 0, p.helloReplyBytes, p.helloBody)
	if err != nil {
		return nil, err
	}
	declared, err := parseOptions(body[p.helloReplyBytes:])
	switch {
	case err != nil:
		return nil, err
	case !p.started:
		p.options, p.started = declared, true
	case declared != p.options:
		return nil, errors.New("the program declares other options than at its first start")
	}
	return body[:p.helloReplyBytes], nil
}

// call sends a request, after restarting the program if necessary. It returns the reply's
// body, which has the given size and is valid until the next call.
func (p *program) call(k kind, cycle int64, size int, parts ...[]byte) ([]byte, error) {
	if p.running == nil {
		if p.callsUntilRestart > 0 {
			p.callsUntilRestart--
			return nil, errExited
		}
		p.backoffCalls = min(2*p.backoffCalls+1, maxBackoffCalls)
		p.callsUntilRestart = p.backoffCalls
		if _, err := p.start(); err != nil {
			return nil, err
		}
	}
	body, err := p.exchange(k, cycle, size, parts...)
	// Only a cycle's last request resets the backoff. Otherwise a program that exits in it would never be delayed.
	if err == nil && (k == step || k == act || k == read) {
		p.callsUntilRestart, p.backoffCalls = 0, 0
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
	timeout := replyTimeout
	if k == hello {
		timeout = startTimeout
	}
	err := socket.SetDeadline(time.Now().Add(timeout))
	if err == nil {
		_, err = socket.Write(p.request)
	}
	for err == nil {
		var n int
		if n, err = socket.Read(p.reply); err == nil {
			if body, err := parseReply(p.reply[:n], h, size); !errors.Is(err, errStaleReply) {
				return body, err
			}
		}
	}
	return nil, p.handleSocketError(err, timeout)
}

// handleSocketError stops a program whose socket has failed, and returns an error that gives the cause.
func (p *program) handleSocketError(err error, timeout time.Duration) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		p.stop(0)
		return fmt.Errorf("the program did not answer on descriptor 3 within %v", timeout)
	}
	proc := p.running
	p.stop(exitTimeout)
	switch {
	case proc.status != nil:
		return fmt.Errorf("%w: %w", errExited, proc.status)
	case errors.Is(err, io.EOF) || errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET):
		return fmt.Errorf("%w without an answer on descriptor 3", errExited)
	}
	return err
}

func (p *program) stop(grace time.Duration) {
	if p.running != nil {
		p.running.stop(grace)
		p.lock.Lock()
		defer p.lock.Unlock()
		p.running = nil
	}
}

// Close closes the socket, and gives the program time to exit by itself.
func (p *program) Close() error {
	p.stop(exitTimeout)
	return nil
}

// Ended implements watchdog.Ender.
func (p *program) Ended() bool {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.running == nil
}

// Interrupt implements watchdog.Interrupter.
func (p *program) Interrupt() {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.interrupted = true
	if p.running != nil {
		p.running.stop(0)
	}
}
