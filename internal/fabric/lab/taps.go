package lab

import (
	"fmt"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
)

// taps are the lab's own sockets on the ports of nodes and guards, by name. A socket's
// interfaces are in the order of portsOf.
type taps map[string]*afpacket.Socket

func (n *network) openTaps() (taps, error) {
	t := taps{}
	for _, name := range append(n.guards(), n.nodes...) {
		var interfaces []string
		for _, port := range n.portsOf(name) {
			interfaces = append(interfaces, port.Interface)
		}
		err := n.namespaceOf(name).Do(func() error {
			socket, err := afpacket.Open(interfaces, agent.BufferSize(n.plan, name))
			if err == nil {
				t[name] = socket
			}
			return err
		})
		if err != nil {
			t.close()
			return nil, fmt.Errorf("open the ports of %s: %w", name, err)
		}
	}
	return t, nil
}

// drain calls handle for every queued frame, with its receive time on CLOCK_REALTIME.
func (t taps) drain(handle func(node string, port int, frame []byte, at time.Duration)) error {
	var buffer [afdx.MaxFrame]byte
	for name, socket := range t {
		for {
			size, port, at, err := socket.Receive(buffer[:])
			if err != nil {
				return fmt.Errorf("receive at %s: %w", name, err)
			}
			if size == 0 {
				break
			}
			handle(name, port, buffer[:size], at)
		}
	}
	return nil
}

// close closes the sockets in parallel, because each close waits for an RCU grace period.
func (t taps) close() {
	var all sync.WaitGroup
	for _, socket := range t {
		all.Go(func() { _ = socket.Close() })
	}
	all.Wait()
}
