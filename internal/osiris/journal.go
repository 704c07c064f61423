package osiris

import (
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/codec"
	"github.com/xtplan/xtplan/internal/pipe"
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
}

func (j *journal) length() uint64 { return j.first + uint64(len(j.entries)) }

func (j *journal) add(e entry, signature []byte) {
	var body, w codec.Writer
	e.write(&body)
	w.Bytes(body)
	w.Bytes(signature)
	if j.entries = append(j.entries, w); len(j.entries) > retained && j.sent > j.first {
		j.entries, j.first = j.entries[1:], j.first+1
	}
}

// publish sends one frame for a node that lags, and then what is new.
func (j *journal) publish(cycle int64, post func([]byte) bool) {
	var lagging []uint64
	for _, p := range slices.Sorted(maps.Keys(j.has)) {
		if has := j.has[p]; has >= j.first && has < j.earlier[2] {
			lagging = append(lagging, has)
		}
	}
	if clear(j.has); lagging != nil {
		j.send(lagging[cycle%int64(len(lagging))], post)
	}
	for j.sent < j.length() {
		next := j.send(j.sent, post)
		if next == j.sent {
			break
		}
		j.sent = next
	}
	j.earlier = [3]uint64{j.sent, j.earlier[0], j.earlier[1]}
}

// send posts one frame of entries, and gives the index after its last.
func (j *journal) send(from uint64, post func([]byte) bool) (next uint64) {
	j.message = j.message[:0]
	j.message.Uint(from)
	for next = from; next < j.length() && len(j.message)+len(j.entries[next-j.first]) <= pipe.MaxBytes; next++ {
		j.message = append(j.message, j.entries[next-j.first]...)
	}
	if !post(j.message) {
		return from
	}
	return next
}
