package reconfig_test

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// fuzzParser requires that whatever parse accepts survives a round trip through write and parse.
func fuzzParser[T any](f *testing.F, parse func([]byte) (T, bool), write func(T) []byte, seeds ...T) {
	for _, seed := range seeds {
		if got, ok := parse(write(seed)); !ok || !reflect.DeepEqual(got, seed) {
			f.Fatalf("%+v was read as %+v", seed, got)
		}
		testenv.Seed(f, write(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if first, ok := parse(data); ok {
			if again, ok := parse(write(first)); !ok || !reflect.DeepEqual(first, again) {
				t.Errorf("%+v was read as %+v", first, again)
			}
		}
	})
}

var (
	someDigest = codec.Sum(nil)
	somePiece  = message.PackedPlan{Digest: someDigest, Data: make([]byte, 1030)}.Piece(1)
)

func FuzzTable(f *testing.F) {
	sw := &ring{f: 1, early: true}.route(f).Switches[0]
	fuzzParser(f, func(data []byte) (guard.Table, bool) {
		t, err := guard.ParseTable(data, sw)
		return t, err == nil
	}, guard.Table.Bytes, guard.Table{Version: 3, Rules: sw.Rules}, guard.Table{Rules: sw.Rules[:2]})
}

func FuzzBallot(f *testing.F) {
	fuzzParser(f, func(data []byte) (voter.Ballot, bool) {
		r := codec.NewReader(data)
		_, b := guard.ReadBallot(&r)
		return b, r.OK()
	}, func(b voter.Ballot) []byte { return encode(func(w *codec.Writer) { guard.WriteBallot(w, 7, b) }) },
		voter.Ballot{
			Seq:    300,
			Mark:   voter.Writing,
			Basis:  2,
			Offset: 1,
			Total:  9,
			Data:   []byte("table"),
			Digest: someDigest,
		})
}

func FuzzReport(f *testing.F) {
	fuzzParser(f, func(data []byte) (*guard.Report, bool) {
		r := &guard.Report{State: voter.State{Cells: make([]voter.Cell, 2)}}
		return r, r.Parse(data)
	}, func(r *guard.Report) []byte {
		return encode(r.Write)
	}, &guard.Report{Cycle: 9, Version: 2, BaseVersion: 1, State: voter.State{
		Seq:       4,
		Suspended: true,
		Cells:     []voter.Cell{{Mark: voter.Proposed, Basis: 2, BytesWritten: 70, Digest: someDigest}, {Reset: true}},
	}})
}

func FuzzEntry(f *testing.F) {
	l := ledger.New(ring{f: 1}.route(f))
	fuzzParser(f, func(data []byte) (*ledger.Entry, bool) {
		e := l.Parse(data)
		return e, e != nil && l.Describe(e) != ""
	}, (*ledger.Entry).Bytes,
		&ledger.Entry{Kind: ledger.Refused, Cycle: 5, Request: ledger.Request{Node: 3}, RequestedBy: 3, Reason: "no"},
		&ledger.Entry{Kind: ledger.Done, LaggingSwitches: []int{1, 7}},
		&ledger.Entry{Kind: ledger.Errors, Errors: []ledger.VoteError{{Switch: 2, Seq: 8, ProvedFaulty: 4}}})
}

func FuzzRequestMessage(f *testing.F) {
	parse := func(data []byte) (*message.RequestMessage, bool) {
		p := &message.RequestMessage{}
		return p, p.Parse(data, 9)
	}
	write := func(p *message.RequestMessage) []byte { return encode(p.Write) }
	fuzzParser(f, parse, write, &message.RequestMessage{
		LogLength: 4,
		Piece:     somePiece,
		Requests: []message.PendingRequest{
			{Request: ledger.Request{Verb: ledger.Restore, Node: 8}, SinceLogLength: 3},
			{Request: ledger.Request{Verb: ledger.Install, Plan: someDigest}},
		},
	})
}

func FuzzConsensusMessage(f *testing.F) {
	fuzzParser(f, func(data []byte) (*message.ConsensusMessage, bool) {
		c := &message.ConsensusMessage{}
		return c, c.Parse(data)
	}, func(c *message.ConsensusMessage) []byte { return encode(c.Write) },
		&message.ConsensusMessage{
			LogLength:   4,
			Head:        someDigest,
			Proposal:    []byte("entry"),
			MissingPlan: someDigest,
			Piece:       somePiece,
		})
}

func FuzzNotice(f *testing.F) {
	fuzzParser(f, func(data []byte) (*message.Notice, bool) {
		n := &message.Notice{}
		return n, len(data) <= message.NoticeRoom && n.Parse(data)
	}, func(n *message.Notice) []byte { return encode(n.Write) },
		&message.Notice{
			Move:       ledger.Move{Before: 7, After: 1, From: 900},
			LogLength:  5,
			FirstIndex: 3,
			Entries:    [][]byte{{1}, {2, 3}},
		})
}

// Whatever pieces arrive, a reassembled plan unpacks to the file with its digest, or to nothing.
func FuzzPieces(f *testing.F) {
	file := []byte("a plan")
	packed, _ := message.Pack(file)
	testenv.Seed(f, encode((&message.ConsensusMessage{Piece: packed.Piece(0)}).Write),
		encode((&message.ConsensusMessage{Piece: somePiece}).Write))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var g message.Reassembler
		for _, data := range [][]byte{first, second} {
			if c := (message.ConsensusMessage{}); c.Parse(data) && c.Piece.Digest != (codec.Digest{}) {
				g.Add(c.Piece)
			}
			if p, whole := g.Take(packed.Digest); whole && p.Unpack() != nil && !bytes.Equal(p.Unpack(), file) {
				t.Errorf("unpacked %q", p.Unpack())
			}
		}
	})
}

func FuzzRequest(f *testing.F) {
	p := ring{f: 1}.route(f)
	testenv.Seed(f, "quarantine:s1:100:q1,q2")
	testenv.Seed(f, "install:other.yaml")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := requester.ParseSpec(text, p)
		if err == nil && (s.Cycle < 0 || len(s.Requesters) == 0 || s.Verb > ledger.Install) {
			t.Errorf("%q gives %+v", text, s)
		}
	})
}

func heapBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// One manager and one requester send random bytes, or their correct messages with some bytes changed.
func TestRandomBytesStopNothingAndFillNoMemory(t *testing.T) {
	for _, voter := range voters {
		r := newRig(t, ring{f: 1, voter: voter}.route(t))
		rng := rand.New(rand.NewPCG(1, 2))
		r.machines["s1"] = message.NewBankTracker(r.plan, r.service)
		for _, name := range []string{"m1/vote", "m1/council", "m1/notice", "q3/request"} {
			r.overrides[name] = func(original []byte) []byte {
				if len(original) > 0 && rng.IntN(4) > 0 {
					return testenv.Mutate(rng, original)
				}
				noise := make([]byte, rng.IntN(servicespec.MaxBytes)>>rng.IntN(8))
				for i := range noise {
					noise[i] = byte(rng.Uint32()) >> rng.IntN(8)
				}
				return noise
			}
		}
		r.wantGranted(r.installRequest(r.successor("a, b")))
		r.quarantineAndRestore("s2", 10)
		entries, heap := r.logs["m2"].Len(), heapBytes()
		r.run(3000)
		// Each of the two faulty nodes may have a partly reassembled plan at a manager.
		if grown := heapBytes() - heap; grown > 2*message.MaxPackedBytes+1<<18 {
			t.Errorf("%s: the heap grew by %d bytes", voter, grown)
		}
		if added := r.logs["m2"].Len() - entries; added > 1 {
			t.Errorf("%s: the log grew by %d entries, want at most 1", voter, added)
		}
		if proved := r.logs["m2"].ProvedFaulty; proved&^1 != 0 {
			t.Errorf("%s: a correct manager was proved faulty: %03b", voter, proved)
		}
		r.quarantineAndRestore("s2", 1)
	}
}
