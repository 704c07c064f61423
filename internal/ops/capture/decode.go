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

// Row is what can be said of one frame. What it does not have is nil or empty.
type Row struct {
	Time      *int64 `json:"time_ns,omitempty"` // since 1970, on the wall clock
	Interface string `json:"interface,omitempty"`
	Outbound  bool   `json:"outbound,omitempty"`
	Length    int    `json:"length"`
	// Content is "task", "service" if the plan says so, "flow" for a stand-in's frame, "other", or "not_vl".
	Content  string         `json:"content"`
	VL       *uint16        `json:"vl,omitempty"`
	Plane    string         `json:"plane,omitempty"` // on which it was sent
	Sequence *uint8         `json:"sequence,omitempty"`
	Stamp    *time.Duration `json:"stamp_ns,omitempty"` // since the TAI epoch
	Cycle    *uint32        `json:"cycle,omitempty"`
	Round    *int           `json:"round,omitempty"`
	Fragment *int           `json:"fragment,omitempty"`
	Number   *int64         `json:"number,omitempty"` // of a stand-in's frame, or a service's message
	Verdict  string         `json:"verdict,omitempty"`
	Channel
}

// Channel is what a plan says of an id.
type Channel struct {
	Task string `json:"task,omitempty"`
	Flow string `json:"flow,omitempty"`
	Pipe string `json:"pipe,omitempty"` // of a service, as managers/vote
	// Bank is that of a task's id under managers, which each install moves on from 0.
	Bank   int       `json:"bank,omitempty"`
	Sender string    `json:"sender,omitempty"`
	Kind   plan.Kind `json:"kind,omitempty"`
}

// Name leaves out the bank.
func (c Channel) Name() string {
	return fmt.Sprintf("%s: %s from %s", cmp.Or(c.Task, c.Flow, c.Pipe), c.Kind, c.Sender)
}

// Decoder explains frames, and sums them up.
type Decoder struct {
	channels map[uint16]Channel
	summary
}

// NewDecoder takes the plan that the frames ran under, or nil.
func NewDecoder(p *plan.Plan) *Decoder {
	d := &Decoder{channels: map[uint16]Channel{}, summary: summary{links: map[uint16]*Link{}}}
	if p == nil {
		return d
	}
	labels := map[uint16][]uint16{}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.SetVL != 0 {
				labels[r.VL] = append(labels[r.VL], r.SetVL)
			}
		}
	}
	for _, c := range p.Channels {
		named := Channel{Task: c.Task, Flow: c.Flow, Pipe: c.Pipe, Sender: c.Source, Kind: c.Kind}
		if c.Task == "" || p.Topology == nil || p.Topology.Managers == nil {
			d.label(c.VL, named, labels)
			continue
		}
		for i := range servicespec.Block(len(c.Via)) {
			named.Bank = i % servicespec.Banks
			d.channels[c.VL+uint16(i)] = named
		}
	}
	return d
}

// label follows an id through all those that switches change it to.
func (d *Decoder) label(vl uint16, c Channel, labels map[uint16][]uint16) {
	if _, done := d.channels[vl]; !done {
		d.channels[vl] = c
		for _, next := range labels[vl] {
			d.label(next, c, labels)
		}
	}
}

// Decode explains a frame, and adds it to the summary.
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

// readPayload also reads a frame whose end the capture left off.
func (row *Row) readPayload(p Packet) {
	const ipOffset, udpPortOffset, ourPort, headers = 14, 36, 22612, 62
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
	if binary.BigEndian.Uint16(frame[udpPortOffset:]) != ourPort {
		return // other equipment's payload may look like anything
	}
	var f fragment.Fragment
	if fragment.Decode(frame, &f) {
		row.Content = "task"
		row.Stamp = &f.Stamp
		row.Cycle = &f.Cycle
		row.Round = &f.Round
		row.Fragment = &f.Index
		if row.Pipe != "" { // its round only numbers the messages
			row.Content, row.Round, row.Number = "service", nil, new(int64(f.Round))
		}
	} else if sent, number, ok := fragment.DecodeFlow(frame); ok {
		row.Content = "flow"
		row.Stamp = &sent
		row.Number = &number
	}
}
