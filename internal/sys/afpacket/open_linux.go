package afpacket

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/privilege"
)

// protocolIP is ETH_P_IP in network byte order. A socket bound to it receives no outgoing
// frames, unlike one bound to ETH_P_ALL.
var protocolIP = binary.NativeEndian.Uint16([]byte{0x08, 0x00})

// Open makes a socket on interfaces of the calling thread's namespace, which
// stay promiscuous while it is open. Any thread may use it afterwards. Without
// CAP_NET_ADMIN, net.core.rmem_max caps bufferBytes; 0 keeps the system's default.
func Open(interfaces []string, bufferBytes int) (*Socket, error) {
	if err := privilege.Check("a packet socket", privilege.NetRaw); err != nil {
		return nil, err
	}
	// With protocol 0 nothing arrives until the filter is in place.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("open a packet socket: %w", err)
	}
	interrupt, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open an eventfd: %w", err), unix.Close(fd))
	}
	s := &Socket{fd: fd, interrupt: interrupt}
	for _, name := range interfaces {
		if err := s.addInterface(name); err != nil {
			return nil, errors.Join(fmt.Errorf("interface %s: %w", name, err), s.Close())
		}
	}
	if err := s.listen(bufferBytes); err != nil {
		return nil, errors.Join(fmt.Errorf("set up a packet socket: %w", err), s.Close())
	}
	return s, nil
}

func (s *Socket) addInterface(name string) error {
	req, err := unix.NewIfreq(name)
	if err != nil || unix.IoctlIfreq(s.fd, unix.SIOCGIFINDEX, req) != nil {
		return errors.New("there is none of that name; 'ip link' lists them")
	}
	index := int32(req.Uint32())
	if s.interfaceOf(index) >= 0 {
		return errors.New("it is given twice; each plane needs its own")
	}
	s.addresses = append(s.addresses, unix.RawSockaddrLinklayer{
		Family: unix.AF_PACKET, Protocol: protocolIP, Ifindex: index,
	})
	promiscuous := unix.PacketMreq{Ifindex: index, Type: unix.PACKET_MR_PROMISC}
	if err := unix.SetsockoptPacketMreq(s.fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &promiscuous); err != nil {
		return fmt.Errorf("set promiscuous mode: %w", err)
	}
	return acceptXDP(s.fd, name)
}

func (s *Socket) interfaceOf(index int32) int {
	return slices.IndexFunc(s.addresses, func(a unix.RawSockaddrLinklayer) bool { return a.Ifindex == index })
}

func (s *Socket) listen(bufferBytes int) error {
	size := min(bufferBytes, math.MaxInt32)
	if size > 0 && unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) != nil {
		if err := unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size); err != nil {
			return fmt.Errorf("size its buffer: %w", err)
		}
	}
	if err := unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1); err != nil {
		return fmt.Errorf("ask for receive times: %w", err)
	}
	code := s.filter()
	program := unix.SockFprog{Len: uint16(len(code)), Filter: &code[0]}
	if err := unix.SetsockoptSockFprog(s.fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &program); err != nil {
		return fmt.Errorf("attach its filter: %w", err)
	}
	return unix.Bind(s.fd, &unix.SockaddrLinklayer{Protocol: protocolIP})
}

// filter returns a classic BPF filter that admits only frames that arrive on the socket's interfaces,
// are addressed to a virtual link and are not too long. The host's other traffic thus uses no buffer space.
func (s *Socket) filter() []unix.SockFilter {
	const (
		loadWord    = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		loadLength  = unix.BPF_LD | unix.BPF_W | unix.BPF_LEN
		ifEqual     = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		ifGreater   = unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K
		ifindexWord = 0xfffff000 + 8 // SKF_AD_OFF + SKF_AD_IFINDEX
	)
	drop := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}
	admit := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: afdx.MaxFrame}
	code := []unix.SockFilter{
		{Code: loadWord, K: 0}, {Code: ifEqual, K: 0x03000000, Jt: 1}, drop,
		{Code: loadLength}, {Code: ifGreater, K: afdx.MaxFrame, Jf: 1}, drop,
		{Code: loadWord, K: ifindexWord},
	}
	for _, a := range s.addresses {
		code = append(code, unix.SockFilter{Code: ifEqual, K: uint32(a.Ifindex), Jf: 1}, admit)
	}
	return append(code, drop)
}
