package jobs

import (
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// chunkTimeoutCycles is how long a verifier waits for a chunk, after its executor has
// stopped sending, before it requests the chunk.
const chunkTimeoutCycles = 4

// receivePiece accepts a piece of a chunk from its executor, or forwarded by a member of
// the group. Either way, the chunk is checked against the announced digest.
func (v *verifier) receivePiece(from int, p piece) {
	c := v.findChunk(p.blobID)
	if from == p.executor && c == nil && v.Roles.Groups > 1 {
		v.lastPieceCycle[from] = v.cycle // the executor is busy sending another group's chunks
	}
	if c == nil || from != p.executor && v.Roles.GroupOf(from) != v.group {
		return
	}
	isNew, forged := c.add(from, p)
	switch {
	case forged && from == p.executor:
		v.accuse(from, digestMismatch)
	case isNew && from == p.executor:
		v.lastPieceCycle[from] = v.cycle
	}
	if !isNew || !c.complete {
		return
	}
	if from != p.executor {
		v.Record(record.ChunkRecovered{Task: int64(p.task), From: v.Roles.Workers[from]})
	}
	v.checkChunks(v.verifications[p.task], p.executor)
}

func (v *verifier) findChunk(id blobID) *expectedChunk {
	ver := v.verifications[id.task]
	if ver != nil && ver.streams[id.executor] != nil && id.index < len(ver.streams[id.executor].chunks) {
		return ver.streams[id.executor].chunks[id.index]
	}
	return nil
}

func (v *verifier) chunkData(id blobID) []byte {
	if c := v.findChunk(id); c != nil {
		return c.data
	}
	return nil
}

// requestMissingChunk requests one overdue chunk (section 5.2.2). A chunk is overdue if its executor
// has stopped sending, a later chunk has arrived, or another verifier has finished the task.
// The streams take turns, so that a chunk that was announced but never sent cannot block the others.
func (v *verifier) requestMissingChunk(ids []uint64) {
	var first *expectedChunk
	var request item
	for _, id := range ids {
		ver := v.verifications[id]
		for _, executor := range slices.Sorted(maps.Keys(ver.streams)) {
			s := ver.streams[executor]
			i := slices.IndexFunc(s.chunks, func(c *expectedChunk) bool { return !c.complete })
			if ver.ownOutcome != nil || i < 0 || s.chunks[i].requestAt > v.cycle ||
				first != nil && first.requestAt <= s.chunks[i].requestAt {
				continue
			}
			overtaken := slices.ContainsFunc(s.chunks[i:], func(c *expectedChunk) bool {
				return c.complete && c.bytes > 0
			})
			if overtaken || len(ver.verdicts.votes) > 0 || v.cycle-v.lastPieceCycle[executor] >= chunkTimeoutCycles {
				first = s.chunks[i]
				request = item{tag: tagChunkRequest, task: id, node: executor, index: i}
			}
		}
	}
	if first != nil && v.sender.sendOnce(request) {
		first.requestAt = v.cycle + 2*chunkTimeoutCycles + int64(4*first.bytes/v.bytesPerCycle())
	}
}
