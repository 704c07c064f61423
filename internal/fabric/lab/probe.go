package lab

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// cableVL identifies the frames with one virtual-link id on one direction of a cable.
type cableVL struct {
	from, to string
	vl       uint16
}

// probeTimeout is longer than any stall of the host. A working cable needs only microseconds.
const probeTimeout = 3 * time.Second

// probe checks every cable in use. Its frames leave at any time, so it takes the gates away meanwhile.
func (n *network) probe(ctx context.Context) error {
	var ungated []plan.Switch
	for _, sw := range n.plan.Switches {
		ungated = append(ungated, withoutGates(sw))
	}
	if err := n.loadGates(ctx, ungated); err != nil {
		return err
	}
	if err := n.probeChannels(ctx); err != nil {
		return err
	}
	return n.loadGates(ctx, n.plan.Switches)
}

// probeChannels sends one frame on every channel, and returns an error that names the first cable
// that does not deliver the copies that the tables specify. XDP can lose every frame
// on a cable and still report success, so frames are counted at the receiving end.
func (n *network) probeChannels(ctx context.Context) error {
	taps, err := n.openTaps()
	if err != nil {
		return err
	}
	defer taps.close()
	order, want := n.expectedCopies()
	var buffer [afdx.MaxFrame]byte
	for _, c := range n.plan.Channels {
		frame, _ := afdx.Build(buffer[:], afdx.Header{VL: c.VL, Plane: afdx.PlaneIndex(c.Plane)}, afdx.StampSize)
		port := slices.Index(n.layout.PlanesOf(c.Source).Names(), c.Plane)
		_ = taps[c.Source].Send(port, frame) // if this fails, the cable is reported below
	}
	got := map[cableVL]int{}
	for began := time.Now(); ; {
		if err := n.countReceived(taps, got); err != nil {
			return err
		}
		incomplete := firstIncomplete(order, want, got)
		if incomplete == nil {
			return nil
		}
		if time.Since(began) > probeTimeout {
			return fmt.Errorf("the cable from %s to %s delivered %d of %d probe frames on vl %d; try --mode tc",
				incomplete.from, incomplete.to, got[*incomplete], want[*incomplete], incomplete.vl)
		}
		if err := sleep(ctx, 5*time.Millisecond); err != nil {
			return err
		}
	}
}

// firstIncomplete returns the first entry of order that has fewer copies than wanted, or nil.
func firstIncomplete(order []cableVL, want, got map[cableVL]int) *cableVL {
	for i, c := range order {
		if got[c] < want[c] {
			return &order[i]
		}
	}
	return nil
}

// expectedCopies follows one frame of every channel through the tables, and counts the
// copies on each cable. In order, each cable is listed after those upstream of it.
func (n *network) expectedCopies() (order []cableVL, copies map[cableVL]int) {
	next := map[cableVL][]cableVL{}
	dedupGroup := map[cableVL]*plan.Rule{}
	leaders := dedup.FirstRuleOfGroup(n.plan)
	groupForwarded := map[*plan.Rule]bool{}
	for _, sw := range n.plan.Switches {
		peers := peersByPort(&sw)
		for i, r := range sw.Rules {
			in, vl := cableVL{peers[r.In], sw.Name, r.VL}, r.VL
			if r.SetVL != 0 {
				vl = r.SetVL
			}
			next[in] = []cableVL{}
			dedupGroup[in] = leaders[&sw.Rules[i]]
			for _, out := range r.Out {
				next[in] = append(next[in], cableVL{sw.Name, peers[out], vl})
			}
		}
	}
	var queue []cableVL
	for _, c := range n.plan.Channels {
		queue = append(queue, cableVL{c.Source, n.layout.SwitchOn(c.Source, c.Plane), c.VL})
	}
	copies = map[cableVL]int{}
	for ; len(queue) > 0; queue = queue[1:] {
		c := queue[0]
		onward, hasRule := next[c]
		if isNode := n.layout.PlanesOf(c.to) != 0; hasRule || isNode { // only rules and nodes count frames
			order = append(order, c)
			copies[c]++
		}
		if leader := dedupGroup[c]; leader == nil || !groupForwarded[leader] {
			groupForwarded[leader] = true
			queue = append(queue, onward...)
		}
	}
	return order, copies
}

// countReceived updates got from the rules' counters and from the frames at the nodes' ports.
func (n *network) countReceived(taps taps, got map[cableVL]int) error {
	for i, sw := range n.switches {
		status, err := sw.Status()
		if err != nil {
			return err
		}
		peers := peersByPort(&n.plan.Switches[i])
		for _, r := range status.Rules {
			got[cableVL{peers[r.In], status.Name, r.VL}] = int(r.Forwarded + r.Duplicates)
		}
	}
	return taps.drain(func(name string, port int, frame []byte, _ time.Duration) {
		vl, _ := afdx.VL(frame)
		from := n.layout.SwitchOn(name, n.layout.PlanesOf(name).Names()[port])
		got[cableVL{from, name, vl}]++
	})
}

func peersByPort(sw *plan.Switch) map[int]string {
	peers := map[int]string{}
	for _, port := range sw.Ports {
		peers[port.Port] = port.Peer
	}
	return peers
}

// sleep waits for d, or returns the error of ctx if that is cancelled first.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
