package agent

import (
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/planner/plan"
)

// Ports are a node's sockets, one on each of its planes, with the buffers and queues that its plan needs.
type Ports struct {
	*afpacket.Socket
	// HoldAllAdmitted says that the receive buffers are as large as BufferSize asks for.
	HoldAllAdmitted bool

	planes      []int    // of each of the socket's interfaces
	addedQueues []string // the interfaces that had no priority queues before
}

// OpenPorts opens a node's interfaces, which are indexed by plane, and empty where the node has no cable.
// Call it, and Close, in the interfaces' namespace. It warns where the host grants less than the plan needs.
func OpenPorts(p *plan.Plan, name string, byPlane []string, warn func(string)) (*Ports, error) {
	var interfaces []string
	var planes []int
	for plane, iface := range byPlane {
		if iface != "" {
			interfaces, planes = append(interfaces, iface), append(planes, plane)
		}
	}
	wantReceive := BufferSize(p, name)
	socket, err := afpacket.Open(interfaces, wantReceive)
	if err != nil {
		return nil, err
	}
	sendFrames := wire.SendFrames(p, name)
	if err := socket.GrowSendBuffers(sendFrames * kernelBytesPerFrame); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	ports := &Ports{Socket: socket, planes: planes}
	receiveBytes, sendBytes := socket.BufferSizes()
	ports.HoldAllAdmitted = receiveBytes >= wantReceive && wantReceive < maxBufferBytes
	if sendBytes < sendFrames*kernelBytesPerSentFrame {
		warn(fmt.Sprintf("the send buffers hold about %d frames, and %s may have to queue %d; "+
			"grant it CAP_NET_ADMIN, or raise net.core.wmem_max to %d",
			sendBytes/kernelBytesPerSentFrame, name, sendFrames, sendFrames*kernelBytesPerFrame))
	}
	queues := qdisc.Queues{LimitBytes: wire.QueueBytes(p, name), Priorities: wire.PrioritiesByVL(p)}
	for _, iface := range interfaces {
		if err := ports.prioritise(iface, queues); err != nil {
			warn(fmt.Sprintf("%s lacks the planned queues, so the plan's bounds do not hold: %v", iface, err))
		}
	}
	return ports, nil
}

// Send implements Socket.
func (ports *Ports) Send(plane int, frame []byte) error {
	return ports.Socket.Send(slices.Index(ports.planes, plane), frame)
}

// Receive implements Socket.
func (ports *Ports) Receive(buf []byte) (n, plane int, realtime time.Duration, err error) {
	n, iface, realtime, err := ports.Socket.Receive(buf)
	if n > 0 {
		plane = ports.planes[iface]
	}
	return n, plane, realtime, err
}

// Dropped implements Socket.
func (ports *Ports) Dropped() (frames int, planes uint, err error) {
	frames, interfaces, err := ports.Socket.Dropped()
	for iface, plane := range ports.planes {
		planes |= (interfaces >> iface & 1) << plane
	}
	return frames, planes, err
}

// prioritise gives an interface the plan's priority queues, if the plan has any and they are missing.
// If the plan has none, one FIFO replaces any that an earlier plan has left.
func (ports *Ports) prioritise(iface string, queues qdisc.Queues) error {
	if len(queues.Priorities) == 0 {
		return qdisc.DropPriorities(iface, queues.LimitBytes)
	}
	if isSet, err := qdisc.Classifies(iface, queues.Priorities); isSet || err != nil {
		return err
	}
	before, err := qdisc.Inspect(iface)
	if err != nil {
		return err
	}
	if err := qdisc.Install(iface, queues); err != nil {
		return err
	}
	if !before.Own {
		ports.addedQueues = append(ports.addedQueues, iface)
	}
	return nil
}

// Close closes the sockets, and takes away the queues that OpenPorts has added.
func (ports *Ports) Close() error {
	err := ports.Socket.Close()
	for _, iface := range ports.addedQueues {
		if removeErr := qdisc.Remove(iface); !errors.Is(removeErr, syscall.ENODEV) {
			err = errors.Join(err, removeErr)
		}
	}
	ports.addedQueues = nil
	return err
}
