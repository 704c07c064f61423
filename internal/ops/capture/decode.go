package capture

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Row is one decoded frame. Fields that do not apply to the frame are nil or empty.
type Row struct {
	Time      *int64 `json:"time_ns,omitempty"` // since 1970, on the wall clock
	Interface string `json:"interface,omitempty"`
	Outbound  bool   `json:"outbound,omitempty"`
	Length    int    `json:"length"`
	// Content is "task", "service" (known only from a plan), "flow" (generated test traffic), "other" or "not_vl".
	Content  string         `json:"content"`
	VL       *uint16        `json:"vl,omitempty"`
	Plane    string         `json:"plane,omitempty"` // the plane on which the frame was sent
	Sequence *uint8         `json:"sequence,omitempty"`
	Stamp    *time.Duration `json:"stamp_ns,omitempty"` // since the TAI epoch
	Cycle    *uint32        `json:"cycle,omitempty"`
	Round    *int           `json:"round,omitempty"`
	Fragment *int           `json:"fragment,omitempty"`
	Number   *int64         `json:"number,omitempty"` // of a flow's test frame, or of a service's message
	Verdict  string         `json:"verdict,omitempty"`
	Channel
}

// Channel describes the planned channel that a VL id belongs to.
type Channel struct {
	Task string `json:"task,omitempty"`
	Flow string `json:"flow,omitempty"`
	Pipe string `json:"pipe,omitempty"` // of a service, as managers/vote
	// Bank is the bank of a task's id in a network with managers. It starts at 0, and advances with each install.
	Bank   int       `json:"bank,omitempty"`
	Sender string    `json:"sender,omitempty"`
	Kind   plan.Kind `json:"kind,omitempty"`
}

// Name describes the channel in one line, without its bank.
func (c Channel) Name() string {
	return fmt.Sprintf("%s: %s from %s", cmp.Or(c.Task, c.Flow, c.Pipe), c.Kind, c.Sender)
}

// Decoder decodes frames, and keeps totals for each virtual link.
type Decoder struct {
	channels map[uint16]Channel
	summary
}

// NewDecoder returns a decoder that names channels from p, which may be nil.
func NewDecoder(p *plan.Plan) *Decoder {
	d := &Decoder{channels: map[uint16]Channel{}, summary: summary{links: map[uint16]*Link{}}}
	if p == nil {
		return d
	}
	relabels := map[uint16][]uint16{}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.SetVL != 0 {
				relabels[r.VL] = append(relabels[r.VL], r.SetVL)
			}
		}
	}
	for _, c := range p.Channels {
		named := Channel{Task: c.Task, Flow: c.Flow, Pipe: c.Pipe, Sender: c.Source, Kind: c.Kind}
		if c.Task == "" || p.Topology == nil || p.Topology.Managers == nil {
			d.nameIDs(c.VL, named, relabels)
			continue
		}
		for i := range servicespec.IDBlockSize(len(c.Via)) {
			named.Bank = i % servicespec.Banks
			d.channels[c.VL+uint16(i)] = named
		}
	}
	return d
}

// nameIDs assigns a channel to a VL id, and to every id that switches relabel it to.
func (d *Decoder) nameIDs(vl uint16, c Channel, relabels map[uint16][]uint16) {
	if _, done := d.channels[vl]; !done {
		d.channels[vl] = c
		for _, next := range relabels[vl] {
			d.nameIDs(next, c, relabels)
		}
	}
}

// Decode decodes a frame, and adds it to the totals.
func (d *Decoder) Decode(p Packet) Row {
	row := Row{Interface: p.Interface, Outbound: p.Outbound, Length: p.Length, Verdict: p.Verdict, Content: "not_vl"}
	if !p.Time.IsZero() {
		row.Time = new(p.Time.UnixNano())
	}
	if vl, ok := afdx.VL(p.Data); ok {
		row.Content = "other"
		row.VL = &vl
		row.Channel = d.channels[vl]
		if plane := int(p.Data[11] >> 5); plane > 0 {
			row.Plane = topology.PlaneName(plane - 1)
		}
		row.readPayload(p)
	}
	d.add(&row)
	return row
}

// readPayload decodes the payload's header, even if the capture truncated the frame.
func (row *Row) readPayload(p Packet) {
	const ipOffset, udpPortOffset, xtplanPort, headers = 14, 36, 22612, 62
	frame, whole := p.Data, len(p.Data) >= p.Length
	if !whole {
		if len(frame) < headers || p.Length > afdx.MaxFrame {
			return
		}
		frame = make([]byte, p.Length)
		copy(frame, p.Data)
	}
	h, _, err := afdx.Parse(frame)
	if err != nil {
		return
	}
	if whole && ipOffset+int(binary.BigEndian.Uint16(frame[ipOffset+2:])) < len(frame) {
		row.Sequence = &h.Sequence
	}
	if binary.BigEndian.Uint16(frame[udpPortOffset:]) != xtplanPort {
		return // other equipment's payload may look like anything
	}
	var f fragment.Fragment
	if fragment.Decode(frame, &f) {
		row.Content = "task"
		row.Stamp = &f.Stamp
		row.Cycle = &f.Cycle
		row.Round = &f.Round
		row.Fragment = &f.Index
		if row.Pipe != "" { // A service uses the round field as a message number.
			row.Content = "service"
			row.Round = nil
			row.Number = new(int64(f.Round))
		}
	} else if sent, number, ok := fragment.DecodeFlow(frame); ok {
		row.Content = "flow"
		row.Stamp = &sent
		row.Number = &number
	}
}
