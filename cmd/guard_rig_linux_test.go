package cmd

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/services/reconfig/guardhost"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
)

// rig is one network namespace with one switch, and with an interface named after each node.
type rig struct {
	t        *testing.T
	dir      string
	ns       *netns.Namespace
	plan     *plan.Plan
	video    *afpacket.Socket // on camera and display
	sequence uint8
}

func newRig(t *testing.T, topology string) *rig {
	ns, err := netns.New()
	orFatal(t, err)
	t.Cleanup(func() { ns.Close() })
	r := &rig{t: t, dir: t.TempDir(), ns: ns}
	orFatal(t, os.WriteFile(filepath.Join(r.dir, "rig.yaml"), []byte(topology), 0o600))
	r.start("route", "rig.yaml").wantExit(0, "Managers +mgr1, mgr2, mgr3")
	r.plan, err = plan.Load(filepath.Join(r.dir, "rig.plan.json"))
	orFatal(t, err)
	for _, n := range r.plan.Topology.Nodes {
		orFatal(t, netns.Cable(ns, "to-"+n.Name, ns, n.Name))
	}
	orFatal(t, ns.Do(func() (err error) {
		r.video, err = afpacket.Open([]string{"camera", "display"}, 0)
		return err
	}))
	t.Cleanup(func() { r.video.Close() })
	return r
}

func (r *rig) switchFlags() []string {
	flags := []string{"rig.plan.json", "--name=fwd@A"}
	for _, p := range r.plan.Switches[0].Ports {
		if !servicespec.IsGuard(p.Peer) {
			flags = append(flags, fmt.Sprintf("--port=%d=to-%s", p.Port, p.Peer))
		}
	}
	return flags
}

func (r *rig) startAsNode(node, verb string, args ...string) *process {
	return r.start(append([]string{verb, "rig.plan.json", "--name=" + node, "--iface=A=" + node}, args...)...)
}

func (r *rig) await(what func() string, holds func() bool) {
	r.t.Helper()
	for began := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > 30*time.Second {
			r.t.Fatal("gave up waiting for ", what())
		}
	}
}

func (r *rig) awaitSameFiles(a, b string) {
	r.t.Helper()
	r.await(func() string { return a + " to equal " + b }, func() bool {
		one, _ := os.ReadFile(filepath.Join(r.dir, a))
		other, _ := os.ReadFile(filepath.Join(r.dir, b))
		return len(one) > 0 && bytes.Equal(one, other)
	})
}

// wantVideo sends one frame, and waits until it arrives or, if arrives is false, until the
// switch counts it as dropped.
func (r *rig) wantVideo(arrives bool) {
	r.t.Helper()
	vl := r.plan.Channels[slices.IndexFunc(r.plan.Channels, func(c plan.Channel) bool { return c.Flow != "" })].VL
	r.sequence = afdx.NextSequence(r.sequence)
	sent, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: vl, Sequence: r.sequence}, 100)
	what := func() string { return fmt.Sprint("a frame to arrive: ", arrives) }
	time.Sleep(5 * time.Millisecond) // longer than the flow's BAG
	if !arrives {
		before := r.noRuleDrops()
		orFatal(r.t, r.video.Send(0, sent))
		r.await(what, func() bool { return r.noRuleDrops() > before })
		return
	}
	orFatal(r.t, r.video.Send(0, sent))
	buf := make([]byte, afdx.MaxFrame)
	r.await(what, func() bool {
		n, host, _, _ := r.video.Receive(buf)
		return host == 1 && bytes.Equal(buf[:n], sent)
	})
}

func (r *rig) noRuleDrops() (frames uint64) {
	orFatal(r.t, r.ns.Do(func() error {
		return withSwitches("fwd@A", func(found []*dataplane.Switch) error {
			status, err := found[0].Status()
			frames = status.Totals.NoRule
			return err
		})
	}))
	return frames
}

// linkStates lists each interface that has an XDP program, with its index and the program's id.
func (r *rig) linkStates() (states []string) {
	orFatal(r.t, r.ns.Do(func() error {
		links, err := netns.Dump(netlink.LinkList)
		for _, link := range links {
			if a := link.Attrs(); a.Xdp != nil && a.Xdp.Attached {
				states = append(states, fmt.Sprint(a.Name, " ", a.Index, " ", a.Xdp.ProgId))
			}
		}
		return err
	}))
	if want := len(r.plan.Switches[0].Ports); len(states) != want {
		r.t.Fatalf("these interfaces have a program: %q; want %d", states, want)
	}
	return states
}

func (r *rig) hasGuardVeth() (has bool) {
	orFatal(r.t, r.ns.Do(func() error {
		has = guardhost.HasVeth("fwd@A")
		return nil
	}))
	return has
}

// process is a running xtplan whose standard output and standard error go to one file.
type process struct {
	r     *rig
	cmd   *exec.Cmd
	log   string
	ended chan struct{}
}

func (r *rig) start(args ...string) *process {
	log, err := os.CreateTemp(r.dir, "output")
	orFatal(r.t, err)
	defer log.Close()
	p := &process{r, exec.Command("xtplan", args...), log.Name(), make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = r.dir, log, log
	orFatal(r.t, r.ns.Do(p.cmd.Start))
	go func() {
		_ = p.cmd.Wait() // wantExit checks the status
		close(p.ended)
	}()
	r.t.Cleanup(p.kill)
	return p
}

func (p *process) output() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

func (p *process) running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// hasPrinted reports whether the output matches pattern. It fails the test if the process
// has exited without a match.
func (p *process) hasPrinted(pattern string) bool {
	p.r.t.Helper()
	running := p.running()
	found := regexp.MustCompile(pattern).MatchString(p.output())
	if !running && !found {
		p.r.t.Fatalf("%s never printed %q:\n%s", p.cmd.Args[1:], pattern, p.output())
	}
	return found
}

func (p *process) awaitOutput(pattern string) *process {
	p.r.t.Helper()
	describe := func() string { return fmt.Sprintf("%q in:\n%s", pattern, p.output()) }
	p.r.await(describe, func() bool { return p.hasPrinted(pattern) })
	return p
}

func (p *process) wantExit(status int, pattern string) {
	p.r.t.Helper()
	describe := func() string { return fmt.Sprintf("%s to end:\n%s", p.cmd.Args[1:], p.output()) }
	p.r.await(describe, func() bool { return !p.running() })
	p.hasPrinted(pattern)
	if p.cmd.ProcessState.ExitCode() != status {
		p.r.t.Fatalf("%s: %s, want status %d:\n%s", p.cmd.Args[1:], p.cmd.ProcessState, status, p.output())
	}
}

func (p *process) signal(s syscall.Signal) {
	_ = p.cmd.Process.Signal(s) // it may have ended
	<-p.ended
}

func (p *process) kill() { p.signal(syscall.SIGKILL) }

func (p *process) stop() { p.signal(syscall.SIGTERM) }
