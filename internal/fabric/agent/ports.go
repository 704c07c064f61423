package agent

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/planner/plan"
)

// Ports are a node's sockets, one on each plane, with the buffers and queues that its plan needs.
type Ports struct {
	*afpacket.Socket
	// HoldAllAdmitted says that the receive buffers are as large as BufferSize asks for.
	HoldAllAdmitted bool

	addedQueues []string // the interfaces that had no priority queues before
}

// OpenPorts opens a node's interfaces, in the order of the planes. Call it, and Close, in the
// interfaces' namespace. It warns where the host grants less than the plan needs.
func OpenPorts(p *plan.Plan, name string, interfaces []string, warn func(string)) (*Ports, error) {
	wantReceive := BufferSize(p, name)
	socket, err := afpacket.Open(interfaces, wantReceive)
	if err != nil {
		return nil, err
	}
	sendFrames := wire.SendFrames(p, name)
	if err := socket.GrowSendBuffers(sendFrames * kernelBytesPerFrame); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	ports := &Ports{Socket: socket}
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
