package dataplane

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/planner/plan"
)

// settings lists the hooks and flags that are set on an interface of the switch's namespace.
func (r *rig) settings(name string) (settings string) {
	r.on(r.inside, name, func(l netlink.Link) error {
		if l.Attrs().Xdp != nil && l.Attrs().Xdp.Attached {
			settings += "xdp "
		}
		qdiscs, err := netlink.QdiscList(l)
		for _, q := range qdiscs {
			if q.Type() == "clsact" {
				settings += "tc "
			}
		}
		if l.Attrs().Promisc > 0 {
			settings += "promiscuous"
		}
		return err
	})
	return settings
}

// wantPorts requires that the interfaces marked true, and no others, are ports in that mode.
func (r *rig) wantPorts(mode Mode, ports ...bool) {
	r.Helper()
	for i, taken := range ports {
		want := ""
		if taken {
			want = string(mode) + " promiscuous"
		}
		if got := r.settings(fmt.Sprint("p", i+1)); got != want {
			r.Errorf("p%d is %q, want %q", i+1, got, want)
		}
	}
}

func mtu(bytes int) func(netlink.Link) error {
	return func(l netlink.Link) error { return netlink.LinkSetMTU(l, bytes) }
}

func TestUnloadLeavesInterfacesAsTheyWere(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		r.on(r.inside, "p3", netlink.SetPromiscOn)
		r.on(r.inside, "p3", func(l netlink.Link) error {
			return netlink.QdiscAdd((&iface{index: uint32(l.Attrs().Index)}).qdisc())
		})
		s := r.load(rule(1, 1, 2))
		r.load(rule(1, 1, 3))
		r.wantPorts(r.mode, true, true)
		r.must(r.find()[0].Unload())
		r.wantPorts(r.mode, false, false)
		if got := r.settings("p3"); got != "tc promiscuous" || len(r.find()) != 0 {
			r.Errorf("p3 is %q; switches: %v", got, r.find())
		}
		if _, err := s.Replace(nil); !errors.Is(err, ErrUnloaded) {
			r.Errorf("replacing after unloading: %v", err)
		}
		r.must(errors.Join(s.Unload(), s.Close(), s.Close()))
		if _, err := s.Status(); !errors.Is(err, os.ErrClosed) {
			r.Errorf("inspecting after closing: %v", err)
		}
	})
}

func TestLoadingAgainMayChangePortsAndMode(t *testing.T) {
	inBothModes(t, 4, func(r *rig) {
		r.loadWith(Config{Mode: r.mode, Interfaces: map[int]string{1: "p1", 2: "p2", 3: "p3"}}, rule(1, 1, 2, 3))
		r.reaches(1, 1, 2, 3)
		r.loadWith(Config{Mode: r.mode, Interfaces: map[int]string{1: "p2", 2: "p1", 3: "p4"}}, rule(1, 1, 2, 3))
		r.reaches(2, 1, 1, 4)
		r.wantPorts(r.mode, true, true, false, true)
		other := map[Mode]Mode{XDP: TC, TC: XDP}[r.mode]
		s := r.loadWith(Config{Mode: other, Interfaces: map[int]string{1: "p2", 2: "p3", 3: "p4"}}, rule(1, 1, 2, 3))
		r.reaches(2, 1, 3, 4)
		r.wantPorts(other, false, true, true, true)
		status := r.status(s)
		if status.Mode != other {
			r.Errorf("the mode is %s, want %s", status.Mode, other)
		}
		if got := status.Totals.Forwarded; got != 3 {
			r.Errorf("%d frames were forwarded in all loads, want 3", got)
		}
		if got := status.Ports[0].Interface; got != "p2" {
			r.Errorf("port 1 is %s, want p2", got)
		}
	})
}

func TestLoadThatFailsHalfwayLeavesTheOldSwitch(t *testing.T) {
	inBothModes(t, 4, func(r *rig) {
		r.on(r.inside, "p4", mtu(9000))
		r.on(r.hosts, "h4", mtu(9000))
		all := r.config()
		all.Mode = XDP
		_, err := r.tryLoad("fwd@A", all, rule(1, 1, 3))
		r.wantError(err, "load fwd@A: p4 (MTU 9000) or its peer has too large an MTU for native XDP; "+
			"run 'ip link set p4 mtu 1500'")
		r.wantPorts(r.mode, false, false, false, false)

		r.loadWith(Config{Mode: r.mode, Interfaces: map[int]string{1: "p1", 2: "p2"}}, rule(1, 1, 1, 2))
		_, err = r.tryLoad("fwd@A", all, rule(1, 1, 3))
		r.wantError(err, "use --mode tc")
		r.wantPorts(r.mode, true, true, false, false)
		r.reaches(1, 1, 1, 2)
	})
}

func TestAutoUsesNativeXDPOrElseTCAndSaysWhy(t *testing.T) {
	t.Parallel()
	r := newRig(t, Auto, 3)
	if s := r.load(); s.Mode() != XDP || s.FallbackReason() != nil {
		t.Fatal(s.Mode(), s.FallbackReason())
	}
	r.must(r.inside.Do(func() error {
		return netlink.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "plain"}})
	}))
	cfg := r.config()
	cfg.Interfaces[3] = "plain"
	s := r.loadWith(cfg, rule(1, 1, 2, 3))
	r.wantError(s.FallbackReason(), "plain has no native XDP")
	if s.Mode() != TC || r.settings("plain") != "tc promiscuous" {
		t.Fatal(s.Mode(), r.settings("plain"))
	}
	r.wantPorts(TC, true, true, false)
	r.reaches(1, 1, 2)

	r.must(s.Unload())
	r.on(r.hosts, "h3", mtu(9000))
	r.wantError(r.load(rule(1, 1, 2, 3)).FallbackReason(), "too large an MTU")
	r.wantPorts(TC, true, true, true)
	r.reaches(1, 1, 2, 3)
}

func (r *rig) foreignProgram(kind ebpf.ProgramType) *ebpf.Program {
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{
		Type: kind, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, 2), asm.Return()},
	})
	r.must(err)
	r.Cleanup(func() { program.Close() })
	return program
}

func TestInterfaceWithAnotherProgramIsRefusedEvenByForce(t *testing.T) {
	inBothModes(t, 5, func(r *rig) {
		xdp := r.foreignProgram(ebpf.XDP)
		tc := r.foreignProgram(ebpf.SchedCLS)
		r.on(r.inside, "p1", func(l netlink.Link) error { return netlink.LinkSetXdpFd(l, xdp.FD()) })
		r.on(r.inside, "p2", func(l netlink.Link) error {
			return netlink.LinkSetXdpFdWithFlags(l, xdp.FD(), unix.XDP_FLAGS_SKB_MODE)
		})
		r.on(r.inside, "p3", func(l netlink.Link) error {
			i := &iface{index: uint32(l.Attrs().Index)}
			filter := i.filter()
			filter.Fd, filter.Priority = tc.FD(), 7
			return errors.Join(netlink.QdiscAdd(i.qdisc()), netlink.FilterAdd(filter))
		})
		_, err := r.tryLoad("aft@A", Config{Mode: TC, Interfaces: map[int]string{1: "p4"}})
		r.must(err)
		cases := map[string]string{
			"p1": "p1 carries an XDP program", "p2": "p2 carries an XDP program",
			"p3": "p3 carries a TC filter", "p4": "p4 is a port of switch aft@A",
		}
		r.on(r.inside, "p5", func(l netlink.Link) error {
			if link.RawAttachProgram(link.RawAttachProgramOptions{
				Target: l.Attrs().Index, Program: tc, Attach: ebpf.AttachTCXIngress,
			}) == nil {
				cases["p5"] = "p5 carries a TCX program" // from Linux 6.6
			}
			return nil
		})
		for name, want := range cases {
			_, err := r.tryLoad("fwd@A", Config{Mode: r.mode, Force: true, Interfaces: map[int]string{1: name}})
			r.wantError(err, want)
		}
	})
}

func TestInterfaceThatTheHostUsesNeedsForce(t *testing.T) {
	t.Parallel()
	r := newRig(t, XDP, 3)
	for name, cidr := range map[string]string{"p1": "169.254.0.9/16", "p2": "192.0.2.1/24"} {
		address, err := netlink.ParseAddr(cidr)
		r.must(err)
		r.on(r.inside, name, func(l netlink.Link) error { return netlink.AddrAdd(l, address) })
	}
	r.on(r.inside, "p3", func(l netlink.Link) error {
		bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "br0"}}
		return errors.Join(netlink.LinkAdd(bridge), netlink.LinkSetMaster(l, bridge))
	})
	r.loadWith(Config{Interfaces: map[int]string{1: "p1"}})
	for name, want := range map[string]string{"p2": "p2 has the IP address 192.0.2.1", "p3": "p3 is part of br0"} {
		cfg := Config{Interfaces: map[int]string{1: name}}
		_, err := r.tryLoad("fwd@A", cfg)
		r.wantError(err, want)
		cfg.Force = true
		r.loadWith(cfg)
	}
}

func TestBadConfigIsNamed(t *testing.T) {
	t.Parallel()
	r := newRig(t, XDP, 3)
	r.on(r.inside, "p3", mtu(1400))
	for want, cfg := range map[string]Config{
		"no port has an interface":            {},
		`no mode "generic"`:                   {Mode: "generic"},
		"no port 4":                           {Interfaces: map[int]string{4: "p1"}},
		`port 1: no interface is named "pp1"`: {Interfaces: map[int]string{1: "pp1"}},
		"p1 is both port 1 and port 2":        {Interfaces: map[int]string{1: "p1", 2: "p1"}},
		"lo is not an Ethernet interface":     {Interfaces: map[int]string{1: "lo"}},
		"p3 has an MTU of 1400":               {Interfaces: map[int]string{1: "p3"}},
	} {
		_, err := r.tryLoad("fwd@A", cfg)
		r.wantError(err, want)
	}
	r.wantPorts(XDP, false, false, false)
}

func TestSwitchesShareANamespaceAndLoadInParallel(t *testing.T) {
	const switches = 4
	inBothModes(t, 2*switches, func(r *rig) {
		var loads errgroup.Group
		for i := range 3 * switches { // three loads race for each name
			n := i % switches
			loads.Go(func() error {
				_, err := r.tryLoad(fmt.Sprint("s", n), Config{Mode: r.mode, Interfaces: map[int]string{
					1: fmt.Sprint("p", 2*n+1), 2: fmt.Sprint("p", 2*n+2)}}, rule(1, 1, 1, 2))
				return err
			})
		}
		r.must(loads.Wait())
		found := r.find()
		if len(found) != switches || found[0].Name() != "s0" {
			r.Fatalf("found %v", found)
		}
		r.must(found[0].Unload())
		for n := 1; n < switches; n++ {
			r.reaches(2*n+1, 1, 2*n+1, 2*n+2)
		}
	})
}

func TestSwitchOfAnUnknownVersionCanOnlyBeUnloaded(t *testing.T) {
	inBothModes(t, 1, func(r *rig) {
		r.must(r.load().state[identityMap].Put(uint32(0), []byte("\x00\x00\x01\x00fwd@A")))
		_, err := r.tryLoad("fwd@A", r.config())
		r.wantError(err, "another version")
		s := r.find()[0]
		_, err = s.Replace([]plan.Rule{rule(1, 1)})
		r.wantError(err, "another version")
		r.must(s.Unload())
		r.wantPorts(r.mode, false)
	})
}
