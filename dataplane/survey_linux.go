package dataplane

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"

	"github.com/xtplan/xtplan/internal/sys/netns"
)

// iface is an interface and what is attached to it.
type iface struct {
	netlink.Link
	name     string
	index    uint32
	owner    *resident     // the switch that it is a port of, if any
	hooks    map[Mode]bool // where the owner has a program
	intruder string        // anything else that sees its frames first
}

// resident is a switch found through one of its programs.
type resident struct {
	name   string
	layout uint32
	maps   map[string]ebpf.MapID
}

func (r *resident) id() ebpf.MapID { return r.maps[identityMap] }

// survey lists the interfaces of the calling thread's namespace.
func survey() ([]*iface, error) {
	links, err := netns.Dump(netlink.LinkList)
	if err != nil {
		return nil, fmt.Errorf("list the interfaces: %w", err)
	}
	all, known := make([]*iface, len(links)), residents{}
	for n, l := range links {
		i := &iface{Link: l, name: l.Attrs().Name, index: uint32(l.Attrs().Index), hooks: map[Mode]bool{}}
		if err := errors.Join(i.inspectXDP(known), i.inspectTC(known)); err != nil {
			return nil, fmt.Errorf("inspect %s: %w", i.name, err)
		}
		all[n] = i
	}
	return all, nil
}

func (i *iface) inspectXDP(known residents) error {
	xdp := i.Attrs().Xdp
	if xdp == nil || !xdp.Attached {
		return nil
	}
	r, err := known.behind(ebpf.ProgramID(xdp.ProgId))
	if r == nil || xdp.AttachMode != nl.XDP_ATTACHED_DRV {
		i.intruder = fmt.Sprintf("an XDP program that is not xtplan's; see 'ip link show dev %s'", i.name)
		return err
	}
	i.owner, i.hooks[XDP] = r, true
	return nil
}

func (i *iface) inspectTC(known residents) error {
	// Kernels before 6.6 have no TCX, and refuse the question.
	tcx, err := link.QueryPrograms(link.QueryOptions{Target: int(i.index), Attach: ebpf.AttachTCXIngress})
	if err == nil && len(tcx.Programs) > 0 {
		i.intruder = fmt.Sprintf("a TCX program that is not xtplan's; see 'bpftool net show dev %s'", i.name)
	}
	filters, err := i.filters(netlink.HANDLE_MIN_INGRESS)
	if err != nil {
		return err
	}
	for _, f := range filters {
		var r *resident
		if program, ok := f.(*netlink.BpfFilter); ok {
			if r, err = known.behind(ebpf.ProgramID(program.Id)); err != nil {
				return err
			}
		}
		if r == nil || i.owner != nil && i.owner.id() != r.id() {
			i.intruder = fmt.Sprintf("a TC filter that is not xtplan's; see 'tc filter show dev %s ingress'", i.name)
			continue
		}
		i.owner, i.hooks[TC] = r, true
	}
	return nil
}

func (i *iface) filters(parent uint32) ([]netlink.Filter, error) {
	return netns.Dump(func() ([]netlink.Filter, error) { return netlink.FilterList(i.Link, parent) })
}

// residents spares a survey from opening a program once for each of its ports.
type residents map[ebpf.ProgramID]*resident

// behind finds the switch that a program belongs to, or nil.
func (known residents) behind(id ebpf.ProgramID) (*resident, error) {
	if r, ok := known[id]; ok {
		return r, nil
	}
	r, err := identify(id)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil // it was detached just now
	}
	known[id] = r
	return r, err
}

func identify(id ebpf.ProgramID) (*resident, error) {
	program, err := ebpf.NewProgramFromID(id)
	if err != nil {
		return nil, err
	}
	defer release(program)
	info, err := program.Info()
	if err != nil || info.Name != programs[XDP] && info.Name != programs[TC] {
		return nil, err
	}
	r := &resident{maps: map[string]ebpf.MapID{}}
	ids, _ := info.MapIDs()
	for _, id := range ids {
		if err := r.add(id); err != nil {
			return nil, err
		}
	}
	if r.name == "" || r.maps[changesMap] == 0 {
		return nil, nil
	}
	return r, nil
}

func (r *resident) add(id ebpf.MapID) error {
	m, err := ebpf.NewMapFromID(id)
	if err != nil {
		return err
	}
	defer release(m)
	info, err := m.Info()
	if err != nil {
		return err
	}
	r.maps[info.Name] = id
	if info.Name != identityMap {
		return nil
	}
	identity, err := m.LookupBytes(uint32(0))
	if len(identity) > 4 {
		r.layout = binary.BigEndian.Uint32(identity)
		r.name = string(identity[4:])
	}
	return err
}
