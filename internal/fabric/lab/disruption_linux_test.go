package lab

import (
	"fmt"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/sys/proc"
	"github.com/xtplan/xtplan/planner/topology"
)

func TestAReplicaKilledWithSIGKILLRejoins(t *testing.T) {
	for _, c := range []struct {
		protocol topology.Protocol
		faults   []string
	}{
		{topology.CrossTalk, []string{"r1:kill:10-19"}},
		{topology.IGOR, []string{"r1:kill:10-19", "r2:lie"}},
	} {
		if testing.Short() && len(c.faults) > 1 {
			continue
		}
		t.Run(fmt.Sprint(c.protocol, c.faults), func(t *testing.T) {
			r := runAndCheck(t, Config{
				Plan: capsuleLoop(t, c.protocol, len(c.faults)), Mode: dataplane.XDP,
			}, c.faults...)
			wantPass(t, r, dataplane.XDP)
			// The time to start a process depends on the host, so the cycle of the restart has no upper limit.
			if !slices.ContainsFunc(r.Tasks[0].Recoveries, func(s checker.Recovery) bool {
				return s.Node == "r1" && s.Cause == record.CauseRestart && s.Source == record.CausePeers &&
					s.From > 19 && s.Rejoined-s.From <= 10
			}) {
				t.Fatalf("%+v", r.Tasks[0].Recoveries)
			}
		})
	}
}

// signalAgents signals only this process's own children.
func signalAgents(t *testing.T, signal syscall.Signal) (count int) {
	for _, pid := range proc.Children(os.Getpid()) {
		if err := syscall.Kill(pid, signal); err != nil {
			t.Errorf("signal %d: %v", pid, err)
		}
		count++
	}
	return count
}

func TestAStallOfAllAndAFlappingCableLeaveReplicasInAgreement(t *testing.T) {
	p := capsuleLoop(t, topology.CrossTalk, 1)
	l := &lab{
		net:    buildNetwork(t, p),
		Config: Config{Plan: p, Cycles: 60, Command: serveCommand(t), Log: os.Stderr, Progress: ignoreProgress},
	}
	flap := func(set func(netlink.Link) error) {
		if err := l.net.namespaces["r1"].Do(func() error {
			link, err := netlink.LinkByName(planeInterface("A"))
			if err != nil {
				return err
			}
			return set(link)
		}); err != nil {
			t.Error(err)
		}
		time.Sleep(100 * time.Millisecond)
	}
	var check *checker.Checker
	last, done := map[string]record.Digest{}, make(chan int)
	l.Begin = func(run *record.Run) func(*record.Event) {
		go func() {
			time.Sleep(run.CycleStart(0, 5) - l.clock.Now())
			stopped := signalAgents(t, syscall.SIGSTOP)
			time.Sleep(200 * time.Millisecond)
			signalAgents(t, syscall.SIGCONT)
			for range 2 {
				flap(netlink.LinkSetDown)
				flap(netlink.LinkSetUp)
			}
			done <- stopped
		}()
		check = checker.New(run, nil)
		return func(e *record.Event) {
			check.Add(e)
			if e.Kind == record.Committed && e.Cycle == 59 {
				last[e.Node] = e.State
			}
		}
	}
	end, err := l.runPlan(t.Context(), retimer{plan: p}.fit(8*time.Millisecond, 4))
	if err != nil {
		t.Fatal(err)
	}
	stopped, r := <-done, check.Finish(end)
	if stopped != 9 {
		t.Errorf("stopped %d agents, want 9", stopped)
	}
	if r.Verdict == checker.Fail {
		t.Errorf("the run failed: %v", r.Reasons)
	}
	if r.Tasks[0].LateCycles == 0 {
		t.Error("the stall made no cycle late")
	}
	if last["r1"] == 0 || last["r1"] != last["r2"] || last["r1"] != last["r3"] {
		t.Errorf("the replicas' last states are %x, want three equal ones", last)
	}
}
