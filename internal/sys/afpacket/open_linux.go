package afpacket

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/privilege"
)

// protocolIP is ETH_P_IP in network byte order. A socket bound to it receives no outgoing
// frames, unlike one bound to ETH_P_ALL.
var protocolIP = binary.NativeEndian.Uint16([]byte{0x08, 0x00})

// maxInterfaces lets a set of interfaces fit in a uint.
const maxInterfaces = bits.UintSize

// Open makes a socket on interfaces of the calling thread's namespace, which stay promiscuous
// while it is open. Any thread may use it afterwards. Each interface gets a receive buffer of
// bufferBytes, which net.core.rmem_max caps without CAP_NET_ADMIN; 0 keeps the system's default.
func Open(interfaces []string, bufferBytes int) (*Socket, error) {
	if err := privilege.Check("a packet socket", privilege.NetRaw); err != nil {
		return nil, err
	}
	if len(interfaces) > maxInterfaces {
		return nil, fmt.Errorf("a socket takes at most %d interfaces, not %d", maxInterfaces, len(interfaces))
	}
	interrupt, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("open an eventfd: %w", err)
	}
	s := &Socket{interrupt: interrupt}
	for _, name := range interfaces {
		if err := s.addPort(name, bufferBytes); err != nil {
			return nil, errors.Join(fmt.Errorf("interface %s: %w", name, err), s.Close())
		}
	}
	return s, nil
}

func (s *Socket) addPort(name string, bufferBytes int) error {
	// With protocol 0 nothing arrives until the filter is in place.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("open a packet socket: %w", err)
	}
	p := newPort(fd)
	s.ports = append(s.ports, p)
	req, err := unix.NewIfreq(name)
	if err != nil || unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, req) != nil {
		return errors.New("there is none of that name; 'ip link' lists them")
	}
	index := int32(req.Uint32())
	if slices.ContainsFunc(s.ports, func(p *port) bool { return p.index == index }) {
		return errors.New("it is given twice; each plane needs its own")
	}
	p.index = index
	promiscuous := unix.PacketMreq{Ifindex: index, Type: unix.PACKET_MR_PROMISC}
	if err := unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &promiscuous); err != nil {
		return fmt.Errorf("set promiscuous mode: %w", err)
	}
	if err := acceptXDP(fd, name); err != nil {
		return err
	}
	if err := p.listen(bufferBytes); err != nil {
		return fmt.Errorf("set up a packet socket: %w", err)
	}
	return nil
}

func (p *port) listen(bufferBytes int) error {
	if bufferBytes > 0 {
		if err := p.resize(receiveBuffer, bufferBytes); err != nil {
			return err
		}
	}
	if err := unix.SetsockoptInt(p.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1); err != nil {
		return fmt.Errorf("ask for receive times: %w", err)
	}
	code := filter()
	program := unix.SockFprog{Len: uint16(len(code)), Filter: &code[0]}
	if err := unix.SetsockoptSockFprog(p.fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &program); err != nil {
		return fmt.Errorf("attach its filter: %w", err)
	}
	return unix.Bind(p.fd, &unix.SockaddrLinklayer{Protocol: protocolIP, Ifindex: int(p.index)})
}

// filter returns a classic BPF filter that admits only frames that are addressed to a
// virtual link and are not too long. The host's other traffic thus uses no buffer space.
func filter() []unix.SockFilter {
	const (
		loadWord   = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		loadLength = unix.BPF_LD | unix.BPF_W | unix.BPF_LEN
		ifEqual    = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		ifGreater  = unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K
	)
	drop := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}
	admit := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: afdx.MaxFrame}
	return []unix.SockFilter{
		{Code: loadWord, K: 0}, {Code: ifEqual, K: 0x03000000, Jt: 1}, drop,
		{Code: loadLength}, {Code: ifGreater, K: afdx.MaxFrame, Jf: 1}, drop,
		admit,
	}
}

// GrowSendBuffers gives each interface a send buffer of at least that size. Without
// CAP_NET_ADMIN, net.core.wmem_max caps it. Call it before any concurrent use.
func (s *Socket) GrowSendBuffers(bytes int) error {
	for _, p := range s.ports {
		if p.size(sendBuffer) < bytes {
			if err := p.resize(sendBuffer, bytes); err != nil {
				return err
			}
		}
	}
	return nil
}

// BufferSizes returns the least sizes that the kernel has granted to the interfaces.
func (s *Socket) BufferSizes() (receiveBytes, sendBytes int) {
	receiveBytes, sendBytes = math.MaxInt, math.MaxInt
	for _, p := range s.ports {
		receiveBytes = min(receiveBytes, p.size(receiveBuffer))
		sendBytes = min(sendBytes, p.size(sendBuffer))
	}
	return receiveBytes, sendBytes
}
