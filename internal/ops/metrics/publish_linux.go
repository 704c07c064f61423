package metrics

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The descriptors that the serving process inherits.
const (
	listenerFD = 3 + iota
	cellsFD
)

// Publish puts the cells in shared memory, and has command, which must call
// ServePublished, serve them. In a process of its own no scrape can start a
// garbage collection here, or take a thread under SCHED_RR. That process ends
// on stop, or with this one. It takes the listener over.
func (b *Board) Publish(l *net.TCPListener, command []string) (stop func(), err error) {
	socket, err := l.File()
	if err = errors.Join(err, l.Close()); err != nil {
		return nil, err
	}
	defer socket.Close() //nolint:errcheck // the server has its own copy
	memory, err := b.share()
	if err != nil {
		return nil, fmt.Errorf("share the counters: %w", err)
	}
	defer memory.Close() //nolint:errcheck // the mapping outlasts it
	server := exec.Command(command[0], command[1:]...)
	server.ExtraFiles = []*os.File{socket, memory}
	server.Stderr = os.Stderr
	lifeline, err := server.StdinPipe()
	if err == nil {
		err = startHumbly(server)
	}
	if err != nil {
		return nil, fmt.Errorf("start the server: %w", err)
	}
	stop = func() {
		_ = server.Process.Kill() // it holds nothing of its own
		_ = server.Wait()
	}
	if err := json.NewEncoder(lifeline).Encode(b.series); err != nil {
		stop()
		return nil, fmt.Errorf("start the server: %w", err)
	}
	return stop, nil
}

func (b *Board) share() (*os.File, error) {
	fd, err := unix.MemfdCreate("xtplan-metrics", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	memory := os.NewFile(uintptr(fd), "counters")
	if err := memory.Truncate(int64(8 * len(b.series))); err != nil {
		return nil, errors.Join(err, memory.Close())
	}
	cells, err := mapCells(fd, len(b.series), unix.PROT_READ|unix.PROT_WRITE)
	if err != nil {
		return nil, errors.Join(err, memory.Close())
	}
	for i := range cells { // this also spares later updates a page fault
		cells[i].Store(b.cells[i].Load())
	}
	b.cells = cells
	return memory, nil
}

func mapCells(fd, count, protection int) ([]atomic.Int64, error) {
	data, err := unix.Mmap(fd, 0, 8*count, protection, unix.MAP_SHARED)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*atomic.Int64)(unsafe.Pointer(&data[0])), count), nil
}

// startHumbly starts a process under the ordinary scheduler, even if this one
// is real-time. A child takes after the thread that starts it.
func startHumbly(command *exec.Cmd) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // and never unlocked, so that the thread ends with its settings
		// This fails only where the process is nicer already.
		_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: 10}, 0)
		done <- command.Start()
	}()
	return <-done
}

// ServePublished is the process that Publish starts.
func ServePublished(ctx context.Context) (err error) {
	var b Board
	if err := json.NewDecoder(os.Stdin).Decode(&b.series); err != nil {
		return fmt.Errorf("only an agent can start this: %w", err)
	}
	if b.cells, err = mapCells(cellsFD, len(b.series), unix.PROT_READ); err != nil {
		return fmt.Errorf("read the agent's counters: %w", err)
	}
	l, err := net.FileListener(os.NewFile(listenerFD, "listener"))
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		cancel()
	}()
	return Serve(ctx, l, func() ([]byte, error) { return b.Page(), nil })
}
