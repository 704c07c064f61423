package jobs

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
)

// retainedEntries is how many log entries a coordinator keeps for nodes that lag or restart.
const retainedEntries = 1 << 16

// taskLog is a coordinator's copy of the log, and its progress in sending it.
type taskLog struct {
	entries [][]byte // each encoded as it is sent, with its signature if it has one
	first   uint64   // the log index of entries[0]
	sent    uint64   // the index of the first entry that has never been sent
	// sentHistory holds the value of sent one, two and three cycles ago. A node whose log is
	// shorter than the oldest of these has missed entries.
	sentHistory  [3]uint64
	lengthByPipe map[int]uint64 // the log lengths that nodes reported in the last window
	message      codec.Writer
	// backlogBytes is an upper bound on what the pipe has yet to carry. It is computed from
	// the entries alone, so it is the same at every coordinator.
	backlogBytes int
}

// An entry that does not fit leaves the rest of a frame empty. logBytesPerCycle allows for
// that waste if the entry is small, and a larger entry counts twice in the backlog.
const (
	smallEntryBytes  = 128
	logBytesPerCycle = (servicespec.LogFrames - 1) * (servicespec.MaxBytes - smallEntryBytes - binary.MaxVarintLen64)
)

func (l *taskLog) length() uint64 { return l.first + uint64(len(l.entries)) }

func (l *taskLog) add(e entry, signature []byte) {
	var body, w codec.Writer
	e.write(&body)
	w.Bytes(body)
	w.Bytes(signature)
	l.backlogBytes += len(w)
	if len(w) > smallEntryBytes {
		l.backlogBytes += len(w)
	}
	l.entries = append(l.entries, w)
	if len(l.entries) > retainedEntries && l.sent > l.first {
		l.entries, l.first = l.entries[1:], l.first+1
	}
}

// publish sends one frame for a lagging node, then the new entries, and then more frames for that node.
func (l *taskLog) publish(cycle int64, post func([]byte) bool) {
	var lagging []uint64
	for _, p := range slices.Sorted(maps.Keys(l.lengthByPipe)) {
		if length := l.lengthByPipe[p]; length >= l.first && length < l.sentHistory[2] {
			lagging = append(lagging, length)
		}
	}
	behind, old := l.sent, l.sent
	clear(l.lengthByPipe)
	if lagging != nil {
		behind = l.send(lagging[cycle%int64(len(lagging))], post)
	}
	l.sent = l.sendUntil(l.sent, l.length(), post)
	l.sendUntil(behind, old, post)
	l.sentHistory = [3]uint64{l.sent, l.sentHistory[0], l.sentHistory[1]}
}

// sendUntil posts as many frames as the pipe accepts, and returns the index after the last entry sent.
func (l *taskLog) sendUntil(from, end uint64, post func([]byte) bool) uint64 {
	for from < end {
		next := l.send(from, post)
		if next == from {
			break
		}
		from = next
	}
	return from
}

// send posts one frame of entries, and returns the index after the last entry sent.
func (l *taskLog) send(from uint64, post func([]byte) bool) (next uint64) {
	l.message = l.message[:0]
	l.message.Uint(from)
	for next = from; next < l.length() && len(l.message)+len(l.entries[next-l.first]) <= servicespec.MaxBytes; next++ {
		l.message = append(l.message, l.entries[next-l.first]...)
	}
	if !post(l.message) {
		return from
	}
	return next
}
