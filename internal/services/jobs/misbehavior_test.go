package jobs

import (
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
)

type (
	recordHooks = map[string]func([][]byte) [][]byte
	itemHooks   = map[string]func([]item) []item
)

func wantCaught(t *testing.T, kind misbehavior, count int, change func([][]byte) [][]byte) {
	t.Helper()
	(&rig{executors: 2, tasks: makeTasks(4, count), alterRecords: recordHooks{"e1": change}}).start(t).finish(
		100).wantBarred(kind)
}

func TestAnInvalidRecordIsCaught(t *testing.T) {
	wantCaught(t, mismatch, small, func(r [][]byte) [][]byte {
		r[2][5]++
		return r
	})
}

func TestARepeatedRecordIsCaught(t *testing.T) {
	wantCaught(t, duplication, small, func(r [][]byte) [][]byte {
		r[2] = r[1]
		return r
	})
}

func TestARecordRepeatedAcrossChunksIsCaught(t *testing.T) {
	wantCaught(t, duplication, large, func(r [][]byte) [][]byte {
		encodedBytes := 1 + len(r[0])
		second := (chunkBytes + encodedBytes - 1) / encodedBytes // the first record of the second chunk
		r[second] = r[second-1]
		return r
	})
}

func TestAMissingRecordIsCaught(t *testing.T) {
	wantCaught(t, omission, large, func(r [][]byte) [][]byte { return slices.Delete(r, 7, 8) })
	wantCaught(t, omission, small, func([][]byte) [][]byte { return nil })
}

// The records are right, so only the digest reveals the fault.
func TestAChunkThatItsDigestDoesNotMatchIsCaught(t *testing.T) {
	(&rig{executors: 2, tasks: makeTasks(4, small), alterItems: itemHooks{"e1": rewriteItems(tagChunkDigest, func(
		it item,
	) []item {
		it.digest[0]++
		return []item{it}
	})}}).start(t).finish(100).wantBarred(digestMismatch)
}

func TestOnlyTheFirstDigestOfAChunkCounts(t *testing.T) {
	r := (&rig{
		executors: 2,
		tasks:     makeTasks(1, small),
		alterItems: itemHooks{"e2": sendNothing, "e1": rewriteItems(tagChunkDigest, func(
			it item,
		) []item {
			other := it
			other.digest[0]++
			return []item{it, other}
		})},
	}).start(t).finish(100)
	r.wantBarred(equivocation)
	// Its chunk matched the first digest, so the verifiers did not have to wait for e2 and then compute.
	for _, e := range r.eventsOf("v1", "computed") {
		t.Errorf("v1 computed task %d", e.Count)
	}
}

func TestAClaimNeedsTheSignaturesOfACorrectCoordinator(t *testing.T) {
	signed := func(signer byte, by fakeSigner, statement []byte) []byte {
		return append([]byte{signer}, by.Sign(statement)...)
	}
	for name, forge := range map[string]func(own, others []byte) []byte{
		"none":          func(_, _ []byte) []byte { return nil },
		"too few":       func(own, _ []byte) []byte { return signed(0, "v1", own) },
		"one twice":     func(own, _ []byte) []byte { return append(signed(0, "v1", own), signed(0, "v1", own)...) },
		"its own":       func(own, _ []byte) []byte { return append(signed(0, "v1", own), signed(1, "e1", own)...) },
		"no such place": func(own, _ []byte) []byte { return append(signed(0, "v1", own), signed(3, "v4", own)...) },
		"another's": func(_, others []byte) []byte {
			return append(signed(0, "v1", others), signed(1, "v2", others)...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := &rig{executors: 2, tasks: makeTasks(2, small)}
			r.alterItems = itemHooks{"e1": func(sent []item) []item {
				m := r.machines["e1"]
				return append(sent, item{
					tag:  tagClaim,
					task: 1,
					data: forge(m.assignmentStatement(1, m.workerIndex, 0),
						m.assignmentStatement(1, m.workerIndex+1, 0)),
				})
			}}
			r.start(t).finish(100).wantBarred(unassignedTask)
		})
	}
}

func TestFVerifiersCannotBarACorrectExecutor(t *testing.T) {
	accuse := func(sent []item) []item { return append(sent, item{tag: tagAccusation, node: 6, index: int(mismatch)}) }
	r := &rig{groups: 2, tasks: makeTasks(4, small), alterItems: itemHooks{"v1": accuse, "v4": accuse, "out1": accuse}}
	r.start(t).finish(100).wantBarred(noMisbehavior)
}

func TestAVerifierCannotFrameAnExecutorWithAForgedChunk(t *testing.T) {
	r := &rig{tasks: makeTasks(2, small)}
	r.alterMessage = func(p *servicespec.Pipe, to string, message []byte) []byte {
		if p.Name == servicespec.Chunks && p.Source == "e1" {
			forged := slices.Clone(message)
			forged[len(forged)-1]++
			r.machines[to].Receive(r.service.Find(servicespec.Chunks, "v1"), forged)
		}
		return message
	}
	r.start(t).finish(100).wantBarred(noMisbehavior)
}

// Each group's leader reports at once that every task has no records.
func TestAResultNeedsFPlusOneVerifiersOfOneGroup(t *testing.T) {
	empty := func(sent []item) []item {
		return append(sent[:1],
			item{tag: tagVerdict, digest: codec.Sum(nil)},
			item{tag: tagVerdict, task: 1, digest: codec.Sum(nil)})
	}
	(&rig{groups: 2, tasks: makeTasks(2, small), alterItems: itemHooks{"v1": empty, "v4": empty}}).start(t).finish(100)
}

func TestALeaderCannotChangeAResult(t *testing.T) {
	(&rig{tasks: makeTasks(2, small), alterMessage: corruptMessages(servicespec.Results, "v1")}).start(t).finish(100)
}

func TestOneCoordinatorCannotChangeATask(t *testing.T) {
	r := &rig{tasks: makeTasks(2, small)}
	r.alterMessage = func(p *servicespec.Pipe, _ string, message []byte) []byte {
		if p.Name != servicespec.Log || p.Source != "v1" {
			return message
		}
		var j taskLog
		j.add(entry{tag: tagOrdered, index: 3, data: rootsTask(3, 7, small)}, nil)
		return append([]byte{0}, j.entries[0]...)
	}
	r.start(t).finish(100)
}

func TestOneCoordinatorsBadSignatureBarsNobody(t *testing.T) {
	(&rig{tasks: makeTasks(4, small), alterMessage: corruptMessages(servicespec.Log, "v1")}).start(t).finish(
		100).wantBarred(noMisbehavior)
}
