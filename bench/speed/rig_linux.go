package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
)

// rig owns a benchmark's namespaces and sockets. After the first error, its methods do nothing.
type rig struct {
	owned []io.Closer
	err   error
}

func (r *rig) close() {
	for _, c := range r.owned {
		_ = c.Close() // nothing was written that could be lost
	}
}

func (r *rig) newNamespace() (ns *netns.Namespace) {
	if r.err == nil {
		if ns, r.err = netns.New(); r.err == nil {
			r.owned = append(r.owned, ns)
		}
	}
	return ns
}

// cable creates a namespace, and connects its interface "in" to the interface of that name in a.
func (r *rig) cable(a *netns.Namespace, name string) *netns.Namespace {
	b := r.newNamespace()
	if r.err == nil {
		r.err = netns.Cable(a, name, b, "in")
	}
	return b
}

func (r *rig) forward(ns *netns.Namespace, f forwarder, out ...string) {
	if r.err != nil {
		return
	}
	r.err = ns.Do(func() error {
		var links []netlink.Link
		for _, name := range append([]string{"in"}, out...) {
			link, err := netlink.LinkByName(name)
			if err != nil {
				return err
			}
			links = append(links, link)
		}
		return f(links[0], links[1:])
	})
}

func (r *rig) socket(ns *netns.Namespace, name string) (s *afpacket.Socket) {
	if r.err == nil {
		r.err = ns.Do(func() (err error) {
			if s, err = afpacket.Open([]string{name}, 0); err == nil {
				r.owned = append(r.owned, s)
			}
			return err
		})
	}
	return s
}

// frame builds a frame as long as one that carries a sensor value of the default size.
func frame(id uint16) []byte {
	f, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: id}, 220)
	return f
}

// chain is a sender and a receiver, with some forwarders in a row between them.
type chain struct {
	sender, receiver *afpacket.Socket
	frame, buffer    []byte
}

func (r *rig) chain(f forwarder, length int) *chain {
	first := r.newNamespace()
	at := r.cable(first, "out")
	for range length {
		next := r.cable(at, "out")
		r.forward(at, f, "out")
		at = next
	}
	return &chain{r.socket(first, "out"), r.socket(at, "in"), frame(vl), make([]byte, afdx.MaxFrame)}
}

// measureLatency sends one frame, and returns the nanoseconds until the receiver's kernel has it.
func (c *chain) measureLatency() (float64, error) {
	sent := time.Now().UnixNano()
	if err := c.sender.Send(0, c.frame); err != nil {
		return 0, fmt.Errorf("send: %w", err)
	}
	for range 2 {
		if n, _, at, err := c.receiver.Receive(c.buffer); n > 0 || err != nil {
			return float64(int64(at) - sent), err
		}
		c.receiver.Wait(5*time.Second, true)
	}
	return 0, errors.New("a frame was lost")
}
