// Package capture records frames as pcapng, and reads and explains recordings.
package capture

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"
)

// Packet is one frame of a capture.
type Packet struct {
	Time      time.Time // on the wall clock; zero if the file gives none
	Interface string
	Outbound  bool
	Verdict   string // a switch's, or empty
	Length    int    // of the whole frame, of which Data may be the start
	Data      []byte
}

// Source is a switch or an interface that is being watched.
type Source interface {
	Name() string
	// Drain shows the frames that are waiting. Data lasts until show returns.
	Drain(show func(Packet)) error
	// Missed counts the frames that have found the buffer full.
	Missed() (uint64, error)
	io.Closer
}

// Counts says what became of the frames.
type Counts struct{ Written, Missed uint64 }

// drainEvery is long enough that reading costs the watched host little.
const drainEvery = 20 * time.Millisecond

// Copy writes the sources' frames to out as they come, until ctx ends or limit
// frames are written; 0 is no limit. What it wrote before an error is a whole file.
func Copy(ctx context.Context, out io.Writer, sources []Source, limit uint64) (counts Counts, err error) {
	w, err := newWriter(out, sources)
	if err != nil {
		return counts, err
	}
	ticker := time.NewTicker(drainEvery)
	defer ticker.Stop()
	var sourceErr error
	for last := false; !last && sourceErr == nil; {
		if err := w.flush(); err != nil {
			return counts, err
		}
		select {
		case <-ctx.Done():
			last = true
		case <-ticker.C:
		}
		var batch []Packet
		batch, sourceErr = drain(sources)
		if limit > 0 && uint64(len(batch)) >= limit-counts.Written {
			batch, last = batch[:limit-counts.Written], true
		}
		for _, p := range batch {
			if err := w.packet(p); err != nil {
				return counts, err
			}
			counts.Written++
		}
	}
	for _, s := range sources {
		missed, err := s.Missed()
		counts.Missed += missed
		sourceErr = errors.Join(sourceErr, err, w.missed(s.Name(), missed))
	}
	return counts, errors.Join(sourceErr, w.flush())
}

func drain(sources []Source) (batch []Packet, err error) {
	for _, s := range sources {
		err = errors.Join(err, s.Drain(func(p Packet) {
			p.Data = bytes.Clone(p.Data)
			batch = append(batch, p)
		}))
	}
	slices.SortStableFunc(batch, func(a, b Packet) int { return a.Time.Compare(b.Time) })
	return batch, err
}

// Close closes the sources in parallel, as each waits out a grace period.
func Close(sources []Source) {
	var all sync.WaitGroup
	for _, s := range sources {
		all.Go(func() { _ = s.Close() }) // nothing is written through them
	}
	all.Wait()
}
