package lab

import (
	"context"
	"fmt"

	"github.com/xtplan/xtplan/internal/ops/capture"
)

// captureBufferBytes is the buffer size for each switch, and for each port of a node.
const captureBufferBytes = 2 << 20

// startCapture writes to l.Capture the frames on the ports of nodes and guards, and
// the frames that the switches receive, until ctx is cancelled. The function that it
// returns waits for the capture to finish.
func (l *lab) startCapture(ctx context.Context) (finish func() error) {
	if l.Capture == nil {
		return func() error { return nil }
	}
	sources, err := l.net.openCaptureSources()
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

// openCaptureSources opens every port and switch for capture. A node's port is named
// like fc1@A. On an error, it also returns the sources that it has already opened.
func (n *network) openCaptureSources() (sources []capture.Source, err error) {
	keep := func(s capture.Source, err error) error {
		if err == nil {
			sources = append(sources, s)
		}
		return err
	}
	for _, node := range n.nodes {
		for _, port := range n.portsOf(node) {
			err := n.namespaces[node].Do(func() error {
				return keep(capture.Interface(port.Interface, node+"@"+port.Plane, captureBufferBytes))
			})
			if err != nil {
				return sources, fmt.Errorf("%s: %w", node, err)
			}
		}
	}
	for _, name := range n.guards() {
		err := n.namespaceOf(name).Do(func() error {
			return keep(capture.Interface(guardInterface, name, captureBufferBytes))
		})
		if err != nil {
			return sources, fmt.Errorf("%s: %w", name, err)
		}
	}
	for _, sw := range n.switches {
		if err := keep(capture.Switch(sw, captureBufferBytes)); err != nil {
			return sources, err
		}
	}
	return sources, nil
}
