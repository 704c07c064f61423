package qdisc

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/sys/netns"
)

// This file builds the requests itself, because the netlink library has no bfifo and no
// classic BPF filter.

// device is an interface's index.
type device int32

func findDevice(name string) (device, error) {
	link, err := netlink.LinkByName(name)
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		err = unix.ENODEV
	}
	if err != nil {
		return 0, fmt.Errorf("find %s: %w", name, err)
	}
	return device(link.Attrs().Index), nil
}

// object is a discipline, a class or a filter.
type object struct {
	kind           string
	parent, handle uint32
	info           uint32 // a filter's priority and protocol
	options        []byte
}

func (d device) request(command, flags int, o object) *nl.NetlinkRequest {
	req := nl.NewNetlinkRequest(command, flags)
	req.AddData(&nl.TcMsg{Ifindex: int32(d), Parent: o.parent, Handle: o.handle, Info: o.info})
	if o.kind != "" {
		req.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated(o.kind)))
	}
	if o.options != nil {
		req.AddData(nl.NewRtAttr(nl.TCA_OPTIONS, o.options))
	}
	return req
}

// put creates an object, or changes or replaces the one in its place.
func (d device) put(command int, o object) error {
	_, err := d.request(command, unix.NLM_F_CREATE|unix.NLM_F_REPLACE|unix.NLM_F_ACK, o).Execute(unix.NETLINK_ROUTE, 0)
	return err
}

func (d device) delete(command int, o object) error {
	_, err := d.request(command, unix.NLM_F_ACK, o).Execute(unix.NETLINK_ROUTE, 0)
	return err
}

// list returns the device's disciplines, or the filters of one of them.
func (d device) list(command int, parent uint32) ([]object, error) {
	replies, err := netns.Dump(func() ([][]byte, error) {
		return d.request(command, unix.NLM_F_DUMP, object{parent: parent}).Execute(unix.NETLINK_ROUTE, 0)
	})
	if err != nil {
		return nil, err
	}
	var found []object
	for _, reply := range replies {
		header := nl.DeserializeTcMsg(reply)
		if header.Ifindex != int32(d) {
			continue
		}
		attrs, err := nl.ParseRouteAttrAsMap(reply[header.Len():])
		if err != nil {
			return nil, err
		}
		found = append(found, object{
			kind:   unix.ByteSliceToString(attrs[nl.TCA_KIND].Value),
			parent: header.Parent, handle: header.Handle, info: header.Info,
			options: attrs[nl.TCA_OPTIONS].Value,
		})
	}
	return found, nil
}

func nested(attrs ...*nl.RtAttr) (options []byte) {
	for _, a := range attrs {
		options = append(options, a.Serialize()...)
	}
	return options
}
