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

// Publish moves the cells to shared memory and starts command, which must call ServePublished,
// to serve them. Serving from a separate process means that a scrape cannot trigger a garbage
// collection here, or occupy a SCHED_RR thread. That process ends when stop is called or when
// this process ends. Publish takes ownership of the listener.
func (b *Registry) Publish(l *net.TCPListener, command []string) (stop func(), err error) {
	socket, err := l.File()
	if err = errors.Join(err, l.Close()); err != nil {
		return nil, err
	}
	defer socket.Close() //nolint:errcheck // the server has its own copy
	memory, err := b.moveToSharedMemory()
	if err != nil {
		return nil, fmt.Errorf("share the counters: %w", err)
	}
	defer memory.Close() //nolint:errcheck // the mapping stays valid
	server := exec.Command(command[0], command[1:]...)
	server.ExtraFiles = []*os.File{socket, memory}
	server.Stderr = os.Stderr
	stdin, err := server.StdinPipe()
	if err == nil {
		err = startAtLowPriority(server)
	}
	if err != nil {
		return nil, fmt.Errorf("start the server: %w", err)
	}
	stop = func() {
		_ = server.Process.Kill() // The server has no state to save.
		_ = server.Wait()
	}
	if err := json.NewEncoder(stdin).Encode(b.series); err != nil {
		stop()
		return nil, fmt.Errorf("start the server: %w", err)
	}
	return stop, nil
}

func (b *Registry) moveToSharedMemory() (*os.File, error) {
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
	for i := range cells { // Touching each cell now avoids a page fault during a later update.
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

// startAtLowPriority starts a process under the normal scheduler, even if this process is
// real-time. A child inherits the scheduling policy of the thread that starts it.
func startAtLowPriority(command *exec.Cmd) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // It is never unlocked, so the thread and its scheduling policy end here.
		// This fails only if the process already has a lower priority.
		_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: 10}, 0)
		done <- command.Start()
	}()
	return <-done
}

// ServePublished serves the shared metrics. It runs in the process that Publish starts.
func ServePublished(ctx context.Context) (err error) {
	var b Registry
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
