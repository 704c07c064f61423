package lab

import (
	"fmt"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
)

// taps are the lab's own sockets on the ports of nodes and guards.
type taps map[string]*afpacket.Socket

func (n *network) tap() (taps, error) {
	t := taps{}
	for _, name := range append(n.guards(), n.nodes...) {
		interfaces := nodeInterfaces(n.plan)
		if servicespec.IsGuard(name) {
			interfaces = []string{guardInterface}
		}
		err := n.space(name).Do(func() error {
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

// drain shows every frame that is waiting. The time is CLOCK_REALTIME.
func (t taps) drain(show func(node string, plane int, frame []byte, at time.Duration)) error {
	var buffer [afdx.MaxFrame]byte
	for name, socket := range t {
		for {
			size, plane, at, err := socket.Receive(buffer[:])
			if err != nil {
				return fmt.Errorf("receive at %s: %w", name, err)
			}
			if size == 0 {
				break
			}
			show(name, plane, buffer[:size], at)
		}
	}
	return nil
}

// close works in parallel, as each socket waits out a grace period.
func (t taps) close() {
	var all sync.WaitGroup
	for _, socket := range t {
		all.Go(func() { _ = socket.Close() })
	}
	all.Wait()
}
