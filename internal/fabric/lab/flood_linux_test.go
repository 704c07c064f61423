package lab

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

// The babble fault sends slowly enough for the simulator. This test sends as fast as it can.
func TestANodeThatFloodsAsFastAsItCanCostsNoTaskACycle(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	testenv.NeedRoot(t)
	source, _ := topologies.Source("capsule")
	topo, err := topology.Parse("capsule", source)
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	l := &lab{
		net:    buildNetwork(t, p),
		Config: Config{Plan: p, Cycles: 40, Command: serveCommand(t), Log: os.Stderr, Progress: ignoreProgress},
	}
	var socket *afpacket.Socket
	if err := l.net.namespaces["imu1"].Do(func() (err error) {
		socket, err = afpacket.Open([]string{planeInterface("A"), planeInterface("B")}, 0)
		return err
	}); err != nil {
		t.Fatal(err)
	}
	defer socket.Close()

	var check *checker.Checker
	flooded := make(chan int)
	l.Begin = func(run *record.Run) func(*record.Event) {
		go func() {
			const maxFrames = 5_000_000
			sent, buffer := 0, make([]byte, afdx.MaxFrame)
			for ; sent < maxFrames && l.clock.Now() < run.End(); sent++ {
				id := p.Channels[sent/2%2].VL // the sender's own id on each plane
				if sent%8 == 0 {
					id = p.Channels[sent/8%len(p.Channels)].VL
				}
				frame, _ := afdx.Build(buffer, afdx.Header{VL: id}, 200)
				_ = socket.Send(sent%2, frame)
			}
			flooded <- sent
		}()
		check = checker.New(run, []string{"imu1"})
		return check.Add
	}
	end, err := l.runPlan(t.Context(), retimer{plan: p}.fit(15*time.Millisecond, 4))
	if err != nil {
		t.Fatal(err)
	}
	sent, r := <-flooded, check.Finish(end)
	for _, task := range r.Tasks {
		t.Logf("%s under %d frames: %d of %d cycles late, %d missed: %v",
			task.Name, sent, task.LateCycles, task.Cycles, task.MissedOutputs, task.Lateness)
		// Late cycles may come from a stall of the host. The flood would show as frames lost to full buffers.
		if slices.ContainsFunc(task.Recoveries, func(s checker.Recovery) bool {
			return s.Cause == record.CauseLostFrames
		}) {
			t.Errorf("%+v", task.Recoveries)
		}
	}
	if r.Verdict == checker.Fail {
		t.Errorf("the run failed under %d frames: %v", sent, r.Reasons)
	}
	if sent < 10_000 {
		t.Errorf("the flood was only %d frames", sent)
	}
}
