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

	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
)

// iface is a network interface and the programs that are attached to it.
type iface struct {
	netlink.Link
	name           string
	index          uint32
	owner          *loadedSwitch // the switch that has it as a port, or nil
	hooks          map[Mode]bool // the hooks at which the owner has a program
	foreignProgram string        // describes any other program or filter that gets its frames first
}

// loadedSwitch is a switch that was found through one of its attached programs.
type loadedSwitch struct {
	name   string
	layout uint32
	maps   map[string]ebpf.MapID
}

func (r *loadedSwitch) id() ebpf.MapID { return r.maps[identityMap] }

// listInterfaces lists the interfaces of the calling thread's namespace.
func listInterfaces() ([]*iface, error) {
	links, err := netns.Dump(netlink.LinkList)
	if err != nil {
		return nil, fmt.Errorf("list the interfaces: %w", err)
	}
	all := make([]*iface, len(links))
	known := switchByProgram{}
	for n, l := range links {
		i := &iface{Link: l, name: l.Attrs().Name, index: uint32(l.Attrs().Index), hooks: map[Mode]bool{}}
		if err := errors.Join(i.inspectXDP(known), i.inspectTC(known)); err != nil {
			return nil, fmt.Errorf("inspect %s: %w", i.name, err)
		}
		all[n] = i
	}
	return all, nil
}

func (i *iface) inspectXDP(known switchByProgram) error {
	xdp := i.Attrs().Xdp
	if xdp == nil || !xdp.Attached {
		return nil
	}
	r, err := known.lookup(ebpf.ProgramID(xdp.ProgId))
	if r == nil || xdp.AttachMode != nl.XDP_ATTACHED_DRV {
		i.foreignProgram = fmt.Sprintf("an XDP program that is not xtplan's; see 'ip link show dev %s'", i.name)
		return err
	}
	i.owner, i.hooks[XDP] = r, true
	return nil
}

func (i *iface) inspectTC(known switchByProgram) error {
	// Kernels before 6.6 have no TCX, so the query fails there.
	tcx, err := link.QueryPrograms(link.QueryOptions{Target: int(i.index), Attach: ebpf.AttachTCXIngress})
	if err == nil && len(tcx.Programs) > 0 {
		i.foreignProgram = fmt.Sprintf("a TCX program that is not xtplan's; see 'bpftool net show dev %s'", i.name)
	}
	filters, err := i.filters(netlink.HANDLE_MIN_INGRESS)
	if err != nil {
		return err
	}
	for _, f := range filters {
		var r *loadedSwitch
		if program, ok := f.(*netlink.BpfFilter); ok {
			if r, err = known.lookup(ebpf.ProgramID(program.Id)); err != nil {
				return err
			}
		}
		if r == nil || i.owner != nil && i.owner.id() != r.id() {
			i.foreignProgram = fmt.Sprintf("a TC filter that is not xtplan's; see 'tc filter show dev %s ingress'",
				i.name)
			continue
		}
		i.owner, i.hooks[TC] = r, true
	}
	return nil
}

// lacksXDPFeature reports whether the interface is known to lack a feature.
func (i *iface) lacksXDPFeature(feature afpacket.XDPFeature) bool {
	has, known := afpacket.HasXDPFeature(i.index, feature)
	return known && !has
}

func (i *iface) filters(parent uint32) ([]netlink.Filter, error) {
	return netns.Dump(func() ([]netlink.Filter, error) { return netlink.FilterList(i.Link, parent) })
}

// switchByProgram is a cache, so that listInterfaces opens each program once, not once for each port.
type switchByProgram map[ebpf.ProgramID]*loadedSwitch

// lookup returns the switch that a program belongs to, or nil.
func (known switchByProgram) lookup(id ebpf.ProgramID) (*loadedSwitch, error) {
	if r, ok := known[id]; ok {
		return r, nil
	}
	r, err := identifySwitch(id)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil // The program has just been detached.
	}
	known[id] = r
	return r, err
}

func identifySwitch(id ebpf.ProgramID) (*loadedSwitch, error) {
	program, err := ebpf.NewProgramFromID(id)
	if err != nil {
		return nil, err
	}
	defer closeQuietly(program)
	info, err := program.Info()
	if err != nil || info.Name != programs[XDP] && info.Name != programs[TC] {
		return nil, err
	}
	r := &loadedSwitch{maps: map[string]ebpf.MapID{}}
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

func (r *loadedSwitch) add(id ebpf.MapID) error {
	m, err := ebpf.NewMapFromID(id)
	if err != nil {
		return err
	}
	defer closeQuietly(m)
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
