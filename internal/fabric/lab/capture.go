package lab

import (
	"context"
	"fmt"

	"github.com/xtplan/xtplan/internal/ops/capture"
	"github.com/xtplan/xtplan/planner/topology"
)

// captureBuffer is for each switch, and for each port of a node.
const captureBuffer = 2 << 20

// capture copies to l.Capture what passes the ports of nodes and guards, and what
// comes in at the switches', until ctx ends. The function that it returns waits
// for that.
func (l *lab) capture(ctx context.Context) (finish func() error) {
	if l.Capture == nil {
		return func() error { return nil }
	}
	sources, err := l.net.watch()
	if err != nil {
		capture.Close(sources)
		return func() error { return err }
	}
	var counts capture.Counts
	done := make(chan error, 1)
	go func() {
		counts, err = capture.Copy(ctx, l.Capture, sources, 0)
		capture.Close(sources)
		done <- err
	}()
	return func() error {
		err := <-done
		if counts.Missed > 0 {
			l.Note("warning: the capture missed %d frames, which came faster than they could be written", counts.Missed)
		}
		return err
	}
}

// watch names a node's port as fc1@A. It returns what it has opened even with an error.
func (n *network) watch() (sources []capture.Source, err error) {
	keep := func(s capture.Source, err error) error {
		if err == nil {
			sources = append(sources, s)
		}
		return err
	}
	for _, node := range n.nodes {
		for plane, device := range nodeInterfaces(n.plan) {
			name := node + "@" + topology.PlaneName(plane)
			err := n.spaces[node].Do(func() error { return keep(capture.Interface(device, name, captureBuffer)) })
			if err != nil {
				return sources, fmt.Errorf("%s: %w", node, err)
			}
		}
	}
	for _, name := range n.guards() {
		err := n.space(name).Do(func() error { return keep(capture.Interface(guardInterface, name, captureBuffer)) })
		if err != nil {
			return sources, fmt.Errorf("%s: %w", name, err)
		}
	}
	for _, sw := range n.switches {
		if err := keep(capture.Switch(sw, captureBuffer)); err != nil {
			return sources, err
		}
	}
	return sources, nil
}
