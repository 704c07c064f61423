package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/sys/privilege"
)

// socket is a capture socket. Unlike an agent's socket, it receives frames of any kind in both
// directions, and does not change a veth's GRO setting, because changing it loses frames.
type socket struct {
	name    string
	fd      int
	limit   int
	missed  uint64
	data    [1 << 16]byte
	control [128]byte
}

// Interface captures the frames that a device in the calling thread's namespace sends and
// receives. The capture calls the device by the given name.
func Interface(device, name string, bufferBytes int) (Source, error) {
	if err := privilege.Check("a capture", privilege.NetRaw); err != nil {
		return nil, err
	}
	link, err := netlink.LinkByName(device)
	if err != nil {
		return nil, fmt.Errorf("there is no interface %q; 'ip link' lists them", device)
	}
	attrs := link.Attrs()
	if attrs.EncapType != "ether" {
		return nil, fmt.Errorf("%s is not an Ethernet interface", device)
	}
	if attrs.Xdp != nil && attrs.Xdp.Attached {
		return nil, fmt.Errorf("%s has an XDP program, which hides its frames; "+
			"if that is a switch, capture there with --name", device)
	}
	// With protocol 0 nothing arrives until it is bound to the interface.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("capture at %s: %w", device, err)
	}
	s := &socket{name: name, fd: fd, limit: min(bufferBytes, math.MaxInt32/2)}
	if err := s.listen(attrs.Index); err != nil {
		return nil, errors.Join(fmt.Errorf("capture at %s: %w", device, err), s.Close())
	}
	return s, nil
}

func (s *socket) listen(index int) error {
	if unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, s.limit) != nil {
		_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, s.limit) // net.core.rmem_max caps it
	}
	everyProtocol := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	return errors.Join(
		unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1),
		unix.SetsockoptInt(s.fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1),
		unix.SetsockoptPacketMreq(s.fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &unix.PacketMreq{
			Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC,
		}),
		unix.Bind(s.fd, &unix.SockaddrLinklayer{Protocol: everyProtocol, Ifindex: index}),
	)
}

func (s *socket) Name() string { return s.name }

func (s *socket) Drain(handle func(Packet)) error {
	// The limit ends the call under a flood. The kernel doubles the requested buffer size.
	for read := 0; read < 2*s.limit; {
		length, controlLength, _, from, err := unix.Recvmsg(s.fd, s.data[:], s.control[:], unix.MSG_TRUNC)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return nil
		case errors.Is(err, unix.EINTR), errors.Is(err, unix.ENETDOWN):
			continue
		case err != nil:
			return fmt.Errorf("capture at %s: %w", s.name, err)
		}
		address, _ := from.(*unix.SockaddrLinklayer)
		p := Packet{
			Interface: s.name,
			Outbound:  address != nil && address.Pkttype == unix.PACKET_OUTGOING,
			Length:    length,
			Data:      s.data[:min(length, len(s.data))],
		}
		p.applyControlMessages(s.control[:controlLength])
		handle(p)
		read += length
	}
	return nil
}

// applyControlMessages sets the kernel's receive time, and restores any VLAN tag that the kernel stripped.
func (p *Packet) applyControlMessages(control []byte) {
	const afterAddresses = 12
	messages, _ := unix.ParseSocketControlMessage(control)
	for _, m := range messages {
		var aux unix.TpacketAuxdata
		if m.Header.Level == unix.SOL_SOCKET {
			p.Time = time.Unix(int64(binary.NativeEndian.Uint64(m.Data)), int64(binary.NativeEndian.Uint64(m.Data[8:])))
		} else if _, err := binary.Decode(m.Data, binary.NativeEndian, &aux); err == nil &&
			aux.Status&unix.TP_STATUS_VLAN_VALID != 0 {
			tag := binary.BigEndian.AppendUint32(nil, uint32(aux.Vlan_tpid)<<16|uint32(aux.Vlan_tci))
			p.Data = slices.Insert(p.Data, afterAddresses, tag...)
			p.Length += len(tag)
		}
	}
}

func (s *socket) Missed() (uint64, error) {
	stats, err := unix.GetsockoptTpacketStats(s.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return s.missed, fmt.Errorf("capture at %s: %w", s.name, err)
	}
	s.missed += uint64(stats.Drops) // reading resets the kernel's count
	return s.missed, nil
}

func (s *socket) Close() error { return unix.Close(s.fd) }
