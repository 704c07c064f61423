package jobs

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
)

// retained is how many entries a coordinator keeps for nodes that lag or restart.
const retained = 1 << 16

// journal is a coordinator's copy of the log, and what it has sent of it.
type journal struct {
	entries [][]byte // each as it is sent, with any signature
	first   uint64   // the index of the oldest that is kept
	sent    uint64
	// earlier is what had been sent one, two and three cycles ago. A node that says
	// it has less than the last has missed some.
	earlier [3]uint64
	has     map[int]uint64 // by the pipe of a node that spoke in the last window
	message codec.Writer
	// backlog is at least the bytes that the pipe has yet to carry. It is reckoned from
	// the entries alone, and so is the same at every coordinator.
	backlog int
}

// An entry that does not fit leaves the rest of a frame empty. For a small one that
// is allowed for in drain, and a larger one counts twice.
const (
	smallEntry = 128
	drain      = (servicespec.LogFrames - 1) * (servicespec.MaxBytes - smallEntry - binary.MaxVarintLen64) // in a cycle
)

func (j *journal) length() uint64 { return j.first + uint64(len(j.entries)) }

func (j *journal) add(e entry, signature []byte) {
	var body, w codec.Writer
	e.write(&body)
	w.Bytes(body)
	w.Bytes(signature)
	if j.backlog += len(w); len(w) > smallEntry {
		j.backlog += len(w)
	}
	if j.entries = append(j.entries, w); len(j.entries) > retained && j.sent > j.first {
		j.entries, j.first = j.entries[1:], j.first+1
	}
}

// publish sends one frame for a node that lags, then what is new, and then more for that node.
func (j *journal) publish(cycle int64, post func([]byte) bool) {
	var lagging []uint64
	for _, p := range slices.Sorted(maps.Keys(j.has)) {
		if has := j.has[p]; has >= j.first && has < j.earlier[2] {
			lagging = append(lagging, has)
		}
	}
	behind, old := j.sent, j.sent
	if clear(j.has); lagging != nil {
		behind = j.send(lagging[cycle%int64(len(lagging))], post)
	}
	j.sent = j.sendUntil(j.sent, j.length(), post)
	j.sendUntil(behind, old, post)
	j.earlier = [3]uint64{j.sent, j.earlier[0], j.earlier[1]}
}

// sendUntil posts as many frames as the pipe takes, and gives the index after their last entry.
func (j *journal) sendUntil(from, end uint64, post func([]byte) bool) uint64 {
	for from < end {
		next := j.send(from, post)
		if next == from {
			break
		}
		from = next
	}
	return from
}

// send posts one frame of entries, and gives the index after its last.
func (j *journal) send(from uint64, post func([]byte) bool) (next uint64) {
	j.message = j.message[:0]
	j.message.Uint(from)
	for next = from; next < j.length() && len(j.message)+len(j.entries[next-j.first]) <= servicespec.MaxBytes; next++ {
		j.message = append(j.message, j.entries[next-j.first]...)
	}
	if !post(j.message) {
		return from
	}
	return next
}
