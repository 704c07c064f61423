// Package afdx is a [gopacket] layer that decodes and builds xtplan's AFDX-like frames.
//
// A frame is Ethernet, IPv4 and UDP. Its destination address holds a virtual link (VL)
// id, and its last byte is a sequence number. The layout follows open implementations
// of AFDX; it claims no conformance to ARINC 664.
package afdx

import (
	"fmt"

	"github.com/gopacket/gopacket"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// LayerType decodes a whole frame, starting at its destination address. Use it in place
// of gopacket's Ethernet layer, whose IPv4 decoder cuts off the sequence number. It is
// registered with gopacket under the number 1664.
var LayerType = gopacket.RegisterLayerType(1664, gopacket.LayerTypeMetadata{
	Name: "AFDX", Decoder: gopacket.DecodeFunc(decodeLayer),
})

// Layer holds the Ethernet, IPv4 and UDP headers of a frame, and its sequence number.
// Switches check only VL; the other fields are whatever the sender wrote.
type Layer struct {
	VL       uint16 // the virtual link id, from the destination address
	Node     uint16 // the sender's number, from the source address
	Plane    int    // the plane on which the frame was sent, from 0 for A to 6 for G
	Sequence uint8  // 0 only after a reset; 255 is followed by 1
	ID       uint16 // the IPv4 identification field

	headers, payload []byte
}

func decodeLayer(frame []byte, b gopacket.PacketBuilder) error {
	l := new(Layer)
	if err := l.DecodeFromBytes(frame, b); err != nil {
		return err
	}
	b.AddLayer(l)
	return b.NextDecoder(l.NextLayerType())
}

// LayerType implements [gopacket.Layer].
func (*Layer) LayerType() gopacket.LayerType { return LayerType }

// LayerContents returns the Ethernet, IPv4 and UDP headers.
func (l *Layer) LayerContents() []byte { return l.headers }

// LayerPayload returns the UDP payload, without the padding and the sequence number.
func (l *Layer) LayerPayload() []byte { return l.payload }

// CanDecode implements [gopacket.DecodingLayer].
func (*Layer) CanDecode() gopacket.LayerClass { return LayerType }

// NextLayerType implements [gopacket.DecodingLayer].
func (*Layer) NextLayerType() gopacket.LayerType { return gopacket.LayerTypePayload }

// DecodeFromBytes parses a frame that lacks its Ethernet checksum. It copies nothing, so
// the layer refers to the frame's memory.
func (l *Layer) DecodeFromBytes(frame []byte, feedback gopacket.DecodeFeedback) error {
	h, payload, err := afdx.Parse(frame)
	if err != nil {
		if len(frame) < afdx.MinFrame {
			feedback.SetTruncated()
		}
		return err
	}
	*l = Layer{
		VL: h.VL, Node: h.Node, Plane: h.Plane, Sequence: h.Sequence, ID: h.ID,
		headers: frame[:afdx.PayloadOffset], payload: payload,
	}
	return nil
}

// SerializeTo builds a frame around the payload in b, which may have up to 1,471 bytes.
// It always fills in the lengths and the IPv4 checksum, whatever the options say.
func (l *Layer) SerializeTo(b gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	size := len(b.Bytes())
	if size > afdx.MaxPayload {
		return fmt.Errorf("afdx: a payload of %d bytes does not fit a frame, which holds %d", size, afdx.MaxPayload)
	}
	if _, err := b.PrependBytes(afdx.PayloadOffset); err != nil {
		return err
	}
	if _, err := b.AppendBytes(afdx.Size(size) - afdx.PayloadOffset - size); err != nil {
		return err
	}
	h := afdx.Header{VL: l.VL, Node: l.Node, Plane: l.Plane, Sequence: l.Sequence, ID: l.ID}
	afdx.Build(b.Bytes(), h, size) // Build leaves the payload's bytes unchanged.
	return nil
}
