package lab

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/xtplan/xtplan/planner/topology"
)

const captureEvery = 50 * time.Millisecond

// capture copies what the nodes receive to l.Capture, until ctx ends. The
// function that it returns waits for that.
func (l *lab) capture(ctx context.Context) (finish func() error) {
	if l.Capture == nil {
		return func() error { return nil }
	}
	done := make(chan error, 1)
	taps, err := l.net.tap()
	if err != nil {
		return func() error { return err }
	}
	go func() {
		defer taps.close()
		done <- l.net.copyFrames(ctx, taps, l.Capture)
	}()
	return func() error { return <-done }
}

type captured struct {
	info  gopacket.CaptureInfo
	frame []byte
}

func (n *network) copyFrames(ctx context.Context, taps taps, out io.Writer) error {
	w, firstPort, err := n.startCapture(out)
	if err != nil {
		return err
	}
	var batch []captured
	for last := false; !last; batch = batch[:0] {
		last = pause(ctx, captureEvery) != nil
		err := taps.drain(func(node string, plane int, frame []byte, at time.Duration) {
			batch = append(batch, captured{gopacket.CaptureInfo{
				Timestamp: time.Unix(0, int64(at)), CaptureLength: len(frame), Length: len(frame), InterfaceIndex: firstPort[node] + plane,
			}, bytes.Clone(frame)})
		})
		if err != nil {
			return err
		}
		slices.SortFunc(batch, func(a, b captured) int { return a.info.Timestamp.Compare(b.info.Timestamp) })
		for _, c := range batch {
			if err := w.WritePacket(c.info, c.frame); err != nil {
				return fmt.Errorf("write the capture: %w", err)
			}
		}
	}
	return w.Flush()
}

// startCapture describes one interface for each port of each node, as fc1@A.
func (n *network) startCapture(out io.Writer) (w *pcapgo.NgWriter, firstPort map[string]int, err error) {
	firstPort = map[string]int{}
	planes := n.plan.Topology.Network.Planes
	for i, node := range n.nodes {
		firstPort[node] = i * planes
		for plane := range planes {
			port := pcapgo.NgInterface{Name: node + "@" + topology.PlaneName(plane), LinkType: layers.LinkTypeEthernet}
			if w == nil {
				w, err = pcapgo.NewNgWriterInterface(out, port, pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "xtplan"}})
			} else {
				_, err = w.AddInterface(port)
			}
			if err != nil {
				return nil, nil, fmt.Errorf("write the capture: %w", err)
			}
		}
	}
	return w, firstPort, nil
}
