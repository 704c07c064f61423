package agent

import (
	"fmt"
	"io"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

const (
	eventQueueLength = 1 << 13
	flushInterval    = 100 * time.Millisecond
	// flushesPerSync is the number of flushes between calls of Sync, and so the
	// most that a power failure can lose.
	flushesPerSync = 10
)

// recorder writes events from a separate goroutine, so that disk I/O never delays
// a cycle. The goroutine polls, so that adding an event wakes no thread.
type recorder struct {
	events  chan record.Event
	end     chan record.End
	done    chan error
	dropped int
	file    interface{ Sync() error } // nil unless the record is written to a file
}

func newRecorder() *recorder {
	return &recorder{
		events: make(chan record.Event, eventQueueLength),
		end:    make(chan record.End),
		done:   make(chan error),
	}
}

func (r *recorder) start(out io.Writer, run *record.Run, name string, warn func(string)) {
	r.file, _ = out.(interface{ Sync() error })
	go r.write(record.NewWriter(out, run, []string{name}), warn)
}

func (r *recorder) add(e *record.Event) {
	select {
	case r.events <- *e:
	default:
		r.dropped++
	}
}

func (r *recorder) write(w *record.Writer, warn func(string)) {
	ticker := time.NewTicker(flushInterval)
	defer ticker.Stop()
	var e record.Event
	drain := func() {
		for len(r.events) > 0 {
			e = <-r.events
			w.Event(&e)
		}
	}
	for failed, flushes := false, 0; ; {
		select {
		case <-ticker.C:
			drain()
			if err := w.Flush(); err != nil && !failed {
				failed = true
				warn(fmt.Sprintf("continuing without a record: %v", err))
			}
			flushes++
			if flushes%flushesPerSync == 1 && r.file != nil && r.file.Sync() != nil {
				r.file = nil // a pipe cannot be synced, and a failing disk is reported by the next write
			}
		case end := <-r.end:
			drain()
			r.done <- w.Close(end)
			return
		}
	}
}

func (r *recorder) close(end record.End) error {
	r.end <- end
	if err := <-r.done; err != nil {
		return fmt.Errorf("write the record: %w", err)
	}
	if r.dropped > 0 {
		return fmt.Errorf("the record lacks %d events, which came faster than they could be written", r.dropped)
	}
	return nil
}
