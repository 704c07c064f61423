// Package capture records frames as pcapng, and reads and decodes capture files.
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
	Verdict   string // the switch's verdict, or empty if the frame was not captured at a switch
	Length    int    // the length of the whole frame; Data may be only its start
	Data      []byte
}

// Source is a switch or an interface at which frames are captured.
type Source interface {
	Name() string
	// Drain calls handle for each buffered frame. Data is valid until handle returns.
	Drain(handle func(Packet)) error
	// Missed counts the frames that were lost because the buffer was full.
	Missed() (uint64, error)
	io.Closer
}

// Counts holds how many frames a capture wrote, and how many it lost to full buffers.
type Counts struct{ Written, Missed uint64 }

// drainEvery is long enough that reading puts little load on the captured host.
const drainEvery = 20 * time.Millisecond

// Copy writes the sources' frames to out as they arrive, until ctx ends or limit frames are
// written; 0 means no limit. The output is a valid file even if Copy returns an error.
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

// Close closes the sources in parallel, because each close waits for an RCU grace period.
func Close(sources []Source) {
	var all sync.WaitGroup
	for _, s := range sources {
		all.Go(func() { _ = s.Close() }) // Sources are only read, so no data can be lost.
	}
	all.Wait()
}
