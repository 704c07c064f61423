package jobs

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/job"
)

func FuzzItems(f *testing.F) {
	var w codec.Writer
	(&item{
		tag:    tagChunkDigest,
		task:   300,
		index:  2,
		bytes:  9,
		final:  true,
		digest: codec.Sum(nil),
		data:   []byte("x"),
	}).write(&w)
	f.Add([]byte(w))
	f.Add([]byte(w[:len(w)-1]))
	f.Fuzz(func(t *testing.T, message []byte) {
		var again codec.Writer
		read := slices.Collect(items(message))
		for _, it := range read {
			it.write(&again)
		}
		if got := slices.Collect(items(again)); !reflect.DeepEqual(got, read) {
			t.Errorf("%+v came back as %+v", read, got)
		}
	})
}

func FuzzPiece(f *testing.F) {
	f.Add([]byte{1, 2, 3, 0, 2, 'o', 'k'})
	f.Add([]byte{1, 2, 3, 0, 2, 'n', 'o'})
	f.Fuzz(func(t *testing.T, message []byte) {
		a := newBlobReceiver(codec.Sum([]byte("ok")), 2)
		if p, ok := readPiece(message); ok {
			a.add(0, p)
			if a.complete != (p.number == 0 && string(p.data) == "ok") {
				t.Errorf("whole is %v after %+v", a.complete, p)
			}
		}
	})
}

// Only the correct records pass, however they are encoded.
func FuzzRecordChecker(f *testing.F) {
	const truth = "\x06\x00\x00\x00\x00\x00\x00\x06\x00\x01\x00\x00\x00\x01"
	f.Add([]byte(truth))
	f.Add([]byte(truth[:7] + truth[:7]))
	state, _ := builtin.Roots{}.State(job.Job{})
	f.Fuzz(func(t *testing.T, chunk []byte) {
		var a recordChecker
		if err := a.check(state, rootsTask(job.Compute, 0, 2), 2, chunk, true); err != nil {
			t.Fatal(err)
		}
		passed := a.found == noMisbehavior
		if passed && string(a.result) != truth || !passed && string(chunk) == truth {
			t.Errorf("found %v in %x", a.found, chunk)
		}
	})
}

// A faulty coordinator and executor send the same bytes on all their pipes, in every cycle.
func FuzzReceive(f *testing.F) {
	f.Add([]byte{0, 9, byte(tagFinished), 0, 0, 0, 0, 0, 0, 0, 0, 0})
	f.Add([]byte{byte(tagChunkRequest), 0, 0, 3, 0, 0, 0, 0, 0})
	f.Fuzz(func(t *testing.T, message []byte) {
		r := (&rig{executors: 2, tasks: makeTasks(2, small)}).start(t)
		for range 12 {
			for i, p := range r.service.Pipes {
				for _, to := range p.Destinations {
					if p.Source == "v1" || p.Source == "e1" {
						r.machines[to].Receive(i, message)
					}
				}
			}
			r.step()
		}
		r.finish(300)
	})
}

// mutateItems drops, repeats and changes items, and invents others that are nearly valid.
func mutateItems(rng *rand.Rand, workers int) func([]item) []item {
	return func(sent []item) (mutated []item) {
		for _, it := range sent {
			other := it
			switch rng.IntN(12) {
			case 0:
				continue
			case 1:
				other.tag = tag(1 + rng.IntN(int(lastTag)))
			case 2:
				other.task = uint64(rng.IntN(12))
			case 3:
				other.index, other.node = rng.IntN(3), rng.IntN(workers+1)
			case 4:
				other.bytes = rng.IntN(job.MaxResult)
				other.final = !it.final
			case 5:
				other = item{
					tag:   tag(1 + rng.IntN(int(tagComplaint))),
					task:  uint64(rng.IntN(12)),
					node:  rng.IntN(workers),
					index: rng.IntN(2),
					final: true,
				}
			}
			mutated = append(mutated, other)
			if rng.IntN(2) == 0 {
				mutated = append(mutated, it)
			}
		}
		return mutated
	}
}

// The faulty nodes are f of each group, one output, and all executors except perhaps the last.
func FuzzByzantineNodes(f *testing.F) {
	for seed := range uint64(12) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		rng := rand.New(rand.NewPCG(seed, 10))
		r := &rig{
			f:          1 + rng.IntN(2),
			groups:     2,
			executors:  3,
			outputs:    2,
			tasks:      append(makeTasks(2, large), makeTasks(10, small)...),
			alterItems: itemHooks{},
		}
		faulty := append(numbered("e", 2+rng.IntN(2)), "out2")
		for group := range slices.Chunk(numbered("v", 2*(2*r.f+1)), 2*r.f+1) {
			for _, i := range rng.Perm(len(group))[:r.f] {
				faulty = append(faulty, group[i])
			}
		}
		for _, name := range faulty {
			r.alterItems[name] = mutateItems(rng, 2*(2*r.f+1)+3)
		}
		r.alterMessage = func(p *servicespec.Pipe, _ string, message []byte) []byte {
			switch {
			case r.alterItems[p.Source] == nil:
			case rng.IntN(4) == 0:
				return nil
			case rng.IntN(16) == 0:
				message[rng.IntN(len(message))]++
			}
			return message
		}
		for _, e := range r.start(t).finish(5000).events {
			if e.Cause == "barred" && r.alterItems[e.Node] == nil && r.alterItems[e.Peer] == nil {
				t.Errorf("%s barred %s for %s", e.Node, e.Peer, e.Text)
			}
		}
	})
}
