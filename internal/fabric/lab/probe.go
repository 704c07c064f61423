package lab

import (
	"context"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// crossing is frames of one id on one direction of a cable.
type crossing struct {
	from, to string
	vl       uint16
}

// probePatience outlasts any stall of the host. A cable that works needs microseconds.
const probePatience = 3 * time.Second

// probe sends one frame on every channel, and names the first cable that does
// not deliver the copies that the tables call for. XDP can lose every frame on
// a cable and still count success, so only the far end can tell.
func (n *network) probe(ctx context.Context) error {
	taps, err := n.tap()
	if err != nil {
		return err
	}
	defer taps.close()
	order, want := n.trace()
	var buffer [afdx.MaxFrame]byte
	for _, c := range n.plan.Channels {
		plane := afdx.PlaneIndex(c.Plane)
		frame, _ := afdx.Build(buffer[:], afdx.Header{VL: c.VL, Plane: plane}, afdx.StampSize)
		if servicespec.IsGuard(c.Source) {
			plane = 0 // its only interface
		}
		_ = taps[c.Source].Send(plane, frame) // if it fails, that cable is named below
	}
	got := map[crossing]int{}
	for began := time.Now(); ; {
		if err := n.count(taps, got); err != nil {
			return err
		}
		short := firstShort(order, want, got)
		if short == nil {
			return nil
		}
		if time.Since(began) > probePatience {
			return fmt.Errorf("the cable from %s to %s delivered %d of %d probe frames on vl %d; try --mode tc",
				short.from, short.to, got[*short], want[*short], short.vl)
		}
		if err := pause(ctx, 5*time.Millisecond); err != nil {
			return err
		}
	}
}

func firstShort(order []crossing, want, got map[crossing]int) *crossing {
	for i, c := range order {
		if got[c] < want[c] {
			return &order[i]
		}
	}
	return nil
}

// trace follows a frame of every channel through the tables, hop by hop, so
// that each crossing is listed after those that feed it.
func (n *network) trace() (order []crossing, copies map[crossing]int) {
	next := map[crossing][]crossing{}
	meets := map[crossing]*plan.Rule{}
	leaders := dedup.Leaders(n.plan)
	met := map[*plan.Rule]bool{}
	for _, sw := range n.plan.Switches {
		peers := peersOf(&sw)
		for i, r := range sw.Rules {
			in, vl := crossing{peers[r.In], sw.Name, r.VL}, r.VL
			if r.SetVL != 0 {
				vl = r.SetVL
			}
			next[in] = []crossing{}
			meets[in] = leaders[&sw.Rules[i]]
			for _, out := range r.Out {
				next[in] = append(next[in], crossing{sw.Name, peers[out], vl})
			}
		}
	}
	position := servicespec.Homes(n.plan.Topology)
	var queue []crossing
	for _, c := range n.plan.Channels {
		queue = append(queue, crossing{c.Source, position[c.Source] + "@" + c.Plane, c.VL})
	}
	copies = map[crossing]int{}
	for ; len(queue) > 0; queue = queue[1:] {
		c := queue[0]
		onward, hasRule := next[c]
		if _, isNode := position[c.to]; hasRule || isNode { // elsewhere nothing counts it
			order = append(order, c)
			copies[c]++
		}
		if leader := meets[c]; leader == nil || !met[leader] {
			met[leader], queue = true, append(queue, onward...)
		}
	}
	return order, copies
}

// count brings got up to date from the rules' counters and the nodes' ports.
func (n *network) count(taps taps, got map[crossing]int) error {
	for i, sw := range n.switches {
		status, err := sw.Status()
		if err != nil {
			return err
		}
		peers := peersOf(&n.plan.Switches[i])
		for _, r := range status.Rules {
			got[crossing{peers[r.In], status.Name, r.VL}] = int(r.Forwarded + r.Duplicates)
		}
	}
	position := servicespec.Homes(n.plan.Topology)
	return taps.drain(func(name string, plane int, frame []byte, _ time.Duration) {
		vl, _ := afdx.VL(frame)
		from := topology.SwitchName(position[name], plane)
		if servicespec.IsGuard(name) {
			from = servicespec.SwitchOf(name)
		}
		got[crossing{from, name, vl}]++
	})
}

func peersOf(sw *plan.Switch) map[int]string {
	peers := map[int]string{}
	for _, port := range sw.Ports {
		peers[port.Port] = port.Peer
	}
	return peers
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
