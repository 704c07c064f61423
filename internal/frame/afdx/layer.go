package afdx

import (
	"fmt"

	"github.com/gopacket/gopacket"
)

// LayerType decodes a whole frame, from its destination address on. Decoding
// through gopacket's Ethernet and IPv4 layers would cut the sequence number off.
var LayerType = gopacket.RegisterLayerType(1664, gopacket.LayerTypeMetadata{
	Name: "AFDX", Decoder: gopacket.DecodeFunc(decodeLayer),
})

// Layer is a frame as a gopacket layer. Its payload is that of UDP.
type Layer struct {
	Header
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

// LayerContents is the Ethernet, IP and UDP headers.
func (l *Layer) LayerContents() []byte { return l.headers }

// LayerPayload is without the padding and the sequence number.
func (l *Layer) LayerPayload() []byte { return l.payload }

// CanDecode implements [gopacket.DecodingLayer].
func (*Layer) CanDecode() gopacket.LayerClass { return LayerType }

// NextLayerType implements [gopacket.DecodingLayer].
func (*Layer) NextLayerType() gopacket.LayerType { return gopacket.LayerTypePayload }

// DecodeFromBytes is Parse. The layer then refers to the frame's memory.
func (l *Layer) DecodeFromBytes(frame []byte, feedback gopacket.DecodeFeedback) error {
	h, payload, err := Parse(frame)
	if err != nil {
		if len(frame) < MinFrame {
			feedback.SetTruncated()
		}
		return err
	}
	*l = Layer{h, frame[:payloadOffset], payload}
	return nil
}

// SerializeTo builds a frame around what b holds. Lengths and the checksum are
// always filled in, whatever the options.
func (l *Layer) SerializeTo(b gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	size := len(b.Bytes())
	if size > MaxPayload {
		return fmt.Errorf("afdx: a payload of %d bytes does not fit a frame, which holds %d", size, MaxPayload)
	}
	if _, err := b.PrependBytes(payloadOffset); err != nil {
		return err
	}
	if _, err := b.AppendBytes(Size(size) - payloadOffset - size); err != nil {
		return err
	}
	Build(b.Bytes(), l.Header, size) // which leaves the payload's bytes alone
	return nil
}
