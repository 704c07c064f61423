package fault

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/planner/plan"
)

const managedText = loopText + "managers: {nodes: [r1, r2, r3], requesters: [r1, r2, r3]}"

// scriptedMachine posts one message on one pipe in each cycle.
type scriptedMachine struct {
	service.Machine
	pipe int
	data func(cycle int64) []byte
}

func (m scriptedMachine) Compose(cycle int64, out service.Outbox) {
	out.Post(service.Message{Pipe: m.pipe, Data: m.data(cycle)})
}

type keptMessages []service.Message

func (k *keptMessages) Post(m service.Message) bool {
	*k = append(*k, m)
	return true
}

// postedUnder returns what r1 posts on a pipe in each of 30 cycles, under a fault of the given kind.
func postedUnder(
	p *plan.Plan, s *servicespec.Service, pipeName string, kind Kind, data func(cycle int64) []byte,
) (byCycle []keptMessages) {
	n := &faultyNode{
		Config: node.Config{Plan: p, Name: "r1", Host: &fakeHost{}}, rng: rand.New(rand.NewPCG(1, 1)),
		faults: []nodeFault{{Fault: &record.Fault{Kind: kind, To: record.Forever}, frames: new(int64)}},
	}
	pipe := s.Find(pipeName, "r1")
	machine := n.wrapMachine(s, scriptedMachine{pipe: pipe, data: data})
	for cycle := range int64(30) {
		var kept keptMessages
		machine.Compose(cycle, &kept)
		byCycle = append(byCycle, slices.DeleteFunc(kept, func(m service.Message) bool { return m.Pipe != pipe }))
	}
	return byCycle
}

func TestEachFaultOfAWorkerChangesItsOwnPipes(t *testing.T) {
	p := routeText(t, loopText)
	s := &servicespec.Service{Name: "job j"}
	for _, name := range []string{servicespec.Log, servicespec.Control, servicespec.Chunks, servicespec.Results} {
		s.Pipes = append(s.Pipes, servicespec.Pipe{Name: name, Source: "r1"})
	}
	outcome := func(cycle int, posted keptMessages) string {
		switch {
		case len(posted) == 0:
			return "silent"
		case posted[0].Skip != 0:
			return "split"
		case posted[0].Delay > 0:
			return "delayed"
		case posted[0].Data[1] != 0:
			return "changed"
		case int(posted[0].Data[0]) < cycle:
			return "old"
		}
		return "correct"
	}
	for kind, want := range map[Kind][4]string{
		Crash:      {"silent", "silent", "silent", "silent"},
		Lie:        {"changed", "correct", "correct", "correct"},
		Forge:      {"correct", "correct", "changed", "changed"},
		Neglect:    {"correct", "correct", "correct", "silent"},
		Replay:     {"old", "old", "old", "old"},
		Late:       {"delayed", "delayed", "delayed", "delayed"},
		Equivocate: {"split", "split", "split", "split"},
	} {
		for i, pipe := range s.Pipes {
			count := 0
			for cycle, posted := range postedUnder(p, s, pipe.Name, kind, func(c int64) []byte {
				return []byte{byte(c), 0}
			}) {
				if outcome(cycle, posted) == want[i] {
					count++
				}
			}
			if count < 20 {
				t.Errorf("%s: only %d of 30 messages on %s are %s", kind, count, pipe.Name, want[i])
			}
		}
	}
}

func TestAWorkersFalseRecordsDifferOnlyAtTheEnd(t *testing.T) {
	for kind, want := range map[Kind]string{Skip: "a b", Repeat: "a b b", Lie: "a b d"} {
		if got := bytes.Join(falsifyRecords(kind, bytes.Fields([]byte("a b c"))), []byte(" ")); string(got) != want {
			t.Errorf("%s gives the records %q, want %q", kind, got, want)
		}
	}
}

func TestALyingManagerProposesAFalseEntryAndOneThatResetsApprovesNone(t *testing.T) {
	p := routeText(t, managedText)
	s := &servicespec.Services(p.Topology)[0]
	honest := message.ConsensusMessage{Approves: codec.Sum([]byte("a true entry"))}
	sentUnder := func(kind Kind) (sent message.ConsensusMessage) {
		sent.Parse(postedUnder(p, s, servicespec.Consensus, kind, func(int64) []byte {
			var w codec.Writer
			honest.Write(&w)
			return w
		})[1][0].Data)
		return sent
	}
	if got := sentUnder(Lie); got.Approves == honest.Approves || len(got.Proposal) == 0 {
		t.Errorf("a liar sent %+v, want another approval and a proposal", got)
	}
	if got := sentUnder(Reset); got.Approves != (codec.Digest{}) || len(got.Proposal) > 0 {
		t.Errorf("a manager that resets sent %+v, want no approval and no proposal", got)
	}
}

func TestAManagersBurstsAimAtItsOrderedPipesWindow(t *testing.T) {
	p := routeText(t, managedText)
	run := newRun(t, p, 100, "r1:burst")
	host := &fakeHost{rate: p.Topology.Network.Rate}
	idle := func(node.ServiceContext) (*node.Plugin, error) { return &node.Plugin{Machine: service.Group{}}, nil }
	runner, err := NewNode(node.Config{Plan: p, Run: run, Name: "r1", Host: host, Attach: idle}, 1, make([]int64, 1))
	if err != nil {
		t.Fatal(err)
	}
	b := (&bench{fakeHost: host, runner: runner}).runUntil(node.Never)
	timing := p.Services[0]
	for _, c := range p.Channels {
		if c.Source != "r1" || c.Pipe == "" {
			continue
		}
		var ends []time.Duration
		for _, burst := range burstsOn(b, &c) {
			last := burst[len(burst)-1]
			ends = append(ends, last.left-time.Duration(last.Cycle)*timing.Period)
		}
		if len(ends) == 0 {
			t.Fatalf("no burst on %s", c.Pipe)
		}
		if c.Kind == plan.Kind(servicespec.Ordered) {
			wantBothSides(t, ends, timing.Accept.To, "the end of acceptance")
		}
	}
}

// tickingGuard steps once a second, and notes the times at which it steps or receives.
type tickingGuard struct {
	node.Runner
	next   time.Duration
	active *[]time.Duration
}

func (g *tickingGuard) Next() time.Duration { return g.next }

func (g *tickingGuard) Close() {}

func (g *tickingGuard) Receive(_ []byte, at time.Duration) { *g.active = append(*g.active, at) }

func (g *tickingGuard) Advance(until time.Duration) {
	*g.active = append(*g.active, until)
	g.next = until + time.Second
}

func TestAnUnguardedSwitchsGuardStopsAndIsStartedAgain(t *testing.T) {
	run := &record.Run{Faults: []record.Fault{{Name: "a@A", Kind: Unguard, From: 2 * time.Second, To: 5 * time.Second}}}
	var active, starts []time.Duration
	g, err := NewGuard("a@A", run, make([]int64, 1), func(from time.Duration) (node.Runner, error) {
		starts = append(starts, from)
		return &tickingGuard{next: from, active: &active}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	g.Advance(3 * time.Second)
	g.Receive(nil, 3*time.Second)
	g.Advance(6 * time.Second)
	if want := []time.Duration{0, time.Second, 5 * time.Second, 6 * time.Second}; !slices.Equal(active, want) {
		t.Errorf("the guard was active at %v, want %v", active, want)
	}
	if want := []time.Duration{0, 5 * time.Second}; !slices.Equal(starts, want) {
		t.Errorf("guards were started at %v, want %v", starts, want)
	}
}
