package dataplane

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"
)

// interfaces returns the rig's interfaces p1, p2 and so on, as the kernel has them now.
func (r *rig) interfaces() (ports []*iface) {
	r.must(r.inside.Do(func() error {
		all, err := listInterfaces()
		for port := 1; port <= r.ports && err == nil; port++ {
			var i *iface
			i, err = findInterface(all, fmt.Sprint("p", port))
			ports = append(ports, i)
		}
		return err
	}))
	return ports
}

// programIDs returns the id of the program on each interface, or 0.
func (r *rig) programIDs() (ids []ebpf.ProgramID) {
	for _, i := range r.interfaces() {
		ids = append(ids, 0)
		for _, p := range i.hooks {
			ids[len(ids)-1] = p.id
		}
	}
	return ids
}

func (r *rig) configWith(mode Mode, ports int) Config {
	cfg := r.config()
	cfg.Mode = mode
	for port := ports + 1; port <= r.ports; port++ {
		delete(cfg.Interfaces, port)
	}
	return cfg
}

func TestReloadKeepsTheProgramAndTheMode(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		r.must(r.loadWith(r.configWith(r.mode, 2), rule(1, 1, 1)).Close())
		id := r.programIDs()[0]
		for _, mode := range []Mode{r.mode, Auto} {
			s := r.loadWith(r.configWith(mode, 2), rule(1, 1, 2))
			if s.Mode() != r.mode || s.FallbackReason() != nil {
				r.Errorf("a reload in mode %q took %s; reason: %v", mode, s.Mode(), s.FallbackReason())
			}
			if got := r.programIDs(); !slices.Equal(got, []ebpf.ProgramID{id, id, 0}) {
				r.Errorf("a reload in mode %q changed program %d to %v", mode, id, got)
			}
			r.reaches(1, 1, 2)
		}
		r.loadWith(r.configWith(Auto, 3), rule(3, 1, 1, 2))
		if got := r.programIDs(); !slices.Equal(got, []ebpf.ProgramID{id, id, id}) {
			r.Errorf("with a new port the programs are %v, want %d on all", got, id)
		}
		r.wantPorts(r.mode, true, true, true)
		r.reaches(3, 1, 1, 2)
	})
}

// The control: a build with the same layout and other code, such as a later fix, does get its program in.
func TestReloadReplacesTheProgramOfAnotherBuild(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load(rule(1, 1, 2))
		own := r.programIDs()[0]
		object, err := objectFile()
		r.must(err)
		spec := object.Programs[programs[r.mode]].Copy()
		spec.Instructions = slices.Insert(spec.Instructions, 1, asm.Mov.Imm(asm.R0, 0))
		other, err := s.state.loadProgram(spec)
		r.must(err)
		defer other.Close()
		r.put(s, r.interfaces()[1], other)
		if got := r.programIDs(); got[1] == own {
			r.Fatalf("the other build's program is not attached: %v", got)
		}
		r.load(rule(2, 1, 1))
		if got := r.programIDs(); !slices.Equal(got, []ebpf.ProgramID{own, own}) {
			r.Errorf("the programs are %v, want this build's %d on both", got, own)
		}
		r.reaches(2, 1, 1)
	})
}

// put attaches a program to an interface as the switch does.
func (r *rig) put(s *Switch, i *iface, program *ebpf.Program) {
	described, err := describeProgram(program)
	r.must(err)
	r.must(r.inside.Do(func() error {
		return errors.Join(s.attach(i, r.mode, &openProgram{program, described}), s.makePromiscuous(i))
	}))
}

func TestCodeDigestSeesWhichMapAnInstructionUses(t *testing.T) {
	digest := func(name string) string {
		code := asm.Instructions{asm.LoadMapPtr(asm.R1, 0).WithReference(name)}
		return codeDigest(&ebpf.ProgramSpec{Instructions: code})
	}
	if digest(bpfMapXtBuckets) == digest(bpfMapXtStamps) {
		t.Error("programs that use different maps have one digest")
	}
}

func TestAwaitCarrierWaitsOnlyForPortsThatAreUp(t *testing.T) {
	t.Parallel()
	r := newRig(t, TC, 2)
	s := r.load()
	r.on(r.inside, "p1", netlink.LinkSetDown)
	r.on(r.hosts, "h2", netlink.LinkSetDown)
	brief, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	status, err := s.AwaitCarrier(brief)
	r.must(err)
	if got := status.Ports[1].Problem; got != noCarrier || brief.Err() == nil {
		t.Errorf("with a dead cable, the wait ended with %v and the problem %q", brief.Err(), got)
	}

	long, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var waiting errgroup.Group
	waiting.Go(func() (err error) {
		status, err = s.AwaitCarrier(long)
		return err
	})
	r.on(r.hosts, "h2", netlink.LinkSetUp)
	r.must(waiting.Wait())
	if got := status.Ports[1].Problem; got != "" || long.Err() != nil {
		t.Errorf("with the cable back, the wait ended with %v and the problem %q", long.Err(), got)
	}
}
