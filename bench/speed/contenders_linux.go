package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/planner/plan"
)

var parts = []part{
	{"hops", benchHops},
	{"gate", benchGate},
	{"fanout", benchFanout},
	{"rules", benchRules},
	{"wakeup", benchWakeUp},
	{"bound", benchBound},
	{"latency", benchLatency},
	{"priority", benchPriority},
	{"allocations", benchAllocations},
	{"memory", benchMemory},
	{"sim", benchSimulation},
	{"lab", benchLabUpAndDown},
}

const vl = 1

// A forwarder makes the calling thread's namespace pass frames from in to all of out.
type forwarder func(in netlink.Link, out []netlink.Link) error

// entryRule polices and stamps, at a rate that no sender here reaches.
func entryRule(id uint16, out ...int) plan.Rule {
	return plan.Rule{
		In:     1,
		VL:     id,
		Out:    out,
		Stamp:  true,
		Police: &plan.Police{Interval: 1, Burst: 1 << 20, MaxFrame: 1518},
	}
}

func load(mode dataplane.Mode, rules []plan.Rule, links ...netlink.Link) error {
	sw := plan.Switch{Name: "bench@A", Rules: rules}
	interfaces := map[int]string{}
	for i, link := range links {
		sw.Ports = append(sw.Ports, plan.Port{Port: i + 1, Peer: fmt.Sprint(i)})
		interfaces[i+1] = link.Attrs().Name
	}
	loaded, err := dataplane.Load(sw, dataplane.Config{Interfaces: interfaces, Mode: mode})
	if err != nil {
		return err
	}
	return loaded.Close()
}

func xtplan(mode dataplane.Mode, entry bool) forwarder {
	return func(in netlink.Link, out []netlink.Link) error {
		rule := entryRule(vl)
		if !entry {
			rule = plan.Rule{In: 1, VL: vl}
		}
		for i := range out {
			rule.Out = append(rule.Out, i+2)
		}
		return load(mode, []plan.Rule{rule}, append([]netlink.Link{in}, out...)...)
	}
}

// gated is an entry hop whose gate is always open. Its period is so short that each
// frame is the first of its window, as a sensor's message is.
func gated(in netlink.Link, out []netlink.Link) error {
	const period = 200 * time.Nanosecond
	rule := entryRule(vl, 2)
	rule.Gate = &plan.Gate{Period: period, To: period - 1, Frames: 1}
	return load(dataplane.XDP, []plan.Rule{rule}, in, out[0])
}

func attach(link netlink.Link, instructions ...asm.Instruction) error {
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{
		Type: ebpf.XDP, License: "Dual BSD/GPL", Instructions: append(instructions, asm.Return()),
	})
	if err != nil {
		return err
	}
	return errors.Join(netlink.LinkSetXdpFdWithFlags(link, program.FD(), nl.XDP_FLAGS_DRV_MODE), program.Close())
}

// emptyXDP redirects frames without reading them, so it is the lower bound for any XDP switch.
func emptyXDP(in netlink.Link, out []netlink.Link) error {
	if len(out) == 1 {
		return attach(in, asm.Mov.Imm(asm.R1, int32(out[0].Attrs().Index)), asm.Mov.Imm(asm.R2, 0),
			asm.FnRedirect.Call())
	}
	ports, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.DevMap, KeySize: 4, ValueSize: 4, MaxEntries: uint32(len(out))})
	if err != nil {
		return err
	}
	for i, link := range out {
		err = errors.Join(err, ports.Put(uint32(i), uint32(link.Attrs().Index)))
	}
	return errors.Join(err, attach(in, asm.LoadMapPtr(asm.R1, ports.FD()), asm.Mov.Imm(asm.R2, 0),
		asm.Mov.Imm(asm.R3, unix.BPF_F_BROADCAST), asm.FnRedirectMap.Call()), ports.Close())
}

func bridge(in netlink.Link, out []netlink.Link) error {
	// This setting affects only this namespace, and exists only if bridge netfilter is loaded.
	err := os.WriteFile("/proc/sys/net/bridge/bridge-nf-call-iptables", []byte("0"), 0)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	br := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: new(false)}
	br.Name = "br"
	if err := netlink.LinkAdd(br); err != nil {
		return err
	}
	return errors.Join(netlink.LinkSetMaster(in, br), netlink.LinkSetMaster(out[0], br), netlink.LinkSetUp(br))
}

// mirred forwards with a tc u32 filter and a mirred action. The filter matches the VL id, as a switch must.
func mirred(in netlink.Link, out []netlink.Link) error {
	index := in.Attrs().Index
	err := netlink.QdiscAdd(&netlink.Ingress{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_INGRESS},
	})
	if err != nil {
		return err
	}
	const idFromIP = -12 // the last four bytes of the destination
	return netlink.FilterAdd(&netlink.U32{
		FilterAttrs: netlink.FilterAttrs{
			LinkIndex: index,
			Parent:    netlink.MakeHandle(0xffff, 0),
			Priority:  1,
			Protocol:  unix.ETH_P_IP,
		},
		Sel: &netlink.TcU32Sel{
			Flags: nl.TC_U32_TERMINAL,
			Keys:  []netlink.TcU32Key{{Mask: 0xffffffff, Val: vl, Off: idFromIP}},
		},
		Actions: []netlink.Action{netlink.NewMirredAction(out[0].Attrs().Index)},
	})
}
