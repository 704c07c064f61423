package jobs

import (
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// chunkTimeoutCycles is how long a verifier waits for a chunk, after its executor has
// stopped sending, before it requests the chunk.
const askAfter = 4

// receivePiece accepts a piece of a chunk from its executor, or forwarded by a member of
// the group. Either way, the chunk is checked against the announced digest.
func (v *verifier) receive(from int, p piece) {
	c := v.expecting(p.blobID)
	if from == p.executor && c == nil && v.Crew.Groups > 1 {
		v.flowing[from] = v.cycle // the executor is busy sending another group's chunks
	}
	if c == nil || from != p.executor && v.Crew.GroupOf(from) != v.group {
		return
	}
	fresh, forged := c.add(from, p)
	switch {
	case forged && from == p.executor:
		v.catch(from, forgery)
	case fresh && from == p.executor:
		v.flowing[from] = v.cycle
	}
	if !fresh || !c.whole {
		return
	}
	if from != p.executor {
		v.Tell(record.ChunkRecovered{Task: int64(p.task), From: v.Crew.Workers[from]})
	}
	v.check(v.cases[p.task], p.executor)
}

func (v *verifier) expecting(id blobID) *expected {
	d := v.cases[id.task]
	if d != nil && d.streams[id.executor] != nil && id.index < len(d.streams[id.executor].chunks) {
		return d.streams[id.executor].chunks[id.index]
	}
	return nil
}

func (v *verifier) holding(id blobID) []byte {
	if c := v.expecting(id); c != nil {
		return c.data
	}
	return nil
}

// requestMissingChunk requests one overdue chunk (section 5.2.2). A chunk is overdue if its executor
// has stopped sending, a later chunk has arrived, or another verifier has finished the task.
// The streams take turns, so that an announced chunk which nobody has delays no other.
func (v *verifier) ask(ids []uint64) {
	var first *expected
	var request item
	for _, id := range ids {
		d := v.cases[id]
		for _, executor := range slices.Sorted(maps.Keys(d.streams)) {
			s := d.streams[executor]
			i := slices.IndexFunc(s.chunks, func(c *expected) bool { return !c.whole })
			if d.mine != nil || i < 0 || s.chunks[i].askAt > v.cycle ||
				first != nil && first.askAt <= s.chunks[i].askAt {
				continue
			}
			overtaken := slices.ContainsFunc(s.chunks[i:], func(c *expected) bool { return c.whole && c.bytes > 0 })
			if overtaken || len(d.poll.votes) > 0 || v.cycle-v.flowing[executor] >= askAfter {
				first = s.chunks[i]
				request = item{tag: want, task: id, who: executor, index: i}
			}
		}
	}
	if first != nil && v.voice.say(request) {
		first.askAt = v.cycle + 2*askAfter + int64(4*first.bytes/v.bytesPerCycle())
	}
}
