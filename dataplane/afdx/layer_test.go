package afdx

import (
	"bytes"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

var _ gopacket.DecodingLayer = (*Layer)(nil)

var sampleHeader = afdx.Header{VL: 0x1234, Node: 0x0102, Plane: 1, Sequence: 0x2a, ID: 0x0506}

func sampleLayer() *Layer {
	return &Layer{VL: 0x1234, Node: 0x0102, Plane: 1, Sequence: 0x2a, ID: 0x0506}
}

func (l *Layer) header() afdx.Header {
	return afdx.Header{VL: l.VL, Node: l.Node, Plane: l.Plane, Sequence: l.Sequence, ID: l.ID}
}

func build(h afdx.Header, payload []byte) []byte {
	frame, space := afdx.Build(bytes.Repeat([]byte{0xff}, afdx.MaxFrame), h, len(payload))
	copy(space, payload)
	return frame
}

func sampleFrame() []byte { return build(sampleHeader, []byte("abc")) }

func TestLayerWritesAndReadsTheCodecsBytes(t *testing.T) {
	buffer := gopacket.NewSerializeBuffer()
	for _, size := range []int{1471, 1, 16, 17, 18} {
		payload := bytes.Repeat([]byte{7}, size)
		err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{}, sampleLayer(), gopacket.Payload(payload))
		if err != nil || !bytes.Equal(buffer.Bytes(), build(sampleHeader, payload)) {
			t.Fatalf("%d bytes: %x: %v", size, buffer.Bytes(), err)
		}
		packet := gopacket.NewPacket(buffer.Bytes(), LayerType, gopacket.Default)
		l, ok := packet.Layer(LayerType).(*Layer)
		if !ok || l.header() != sampleHeader || !bytes.Equal(packet.ApplicationLayer().Payload(), payload) {
			t.Errorf("%d bytes: %v", size, packet)
		}
	}
}

func TestLayerRefusesWhatDoesNotFit(t *testing.T) {
	if gopacket.SerializeLayers(gopacket.NewSerializeBuffer(), gopacket.SerializeOptions{}, &Layer{},
		make(gopacket.Payload, afdx.MaxPayload+1)) == nil {
		t.Error("a payload of 1,472 bytes was framed")
	}
	packet := gopacket.NewPacket(sampleFrame()[:30], LayerType, gopacket.Default)
	if packet.ErrorLayer() == nil || !packet.Metadata().Truncated {
		t.Error(packet)
	}
}

func TestFrameIsOrdinaryUDPToOtherDecoders(t *testing.T) {
	packet := gopacket.NewPacket(sampleFrame(), layers.LayerTypeEthernet, gopacket.Default)
	ip, ok := packet.NetworkLayer().(*layers.IPv4)
	if !ok || ip.DstIP.String() != "224.224.18.52" || string(packet.TransportLayer().LayerPayload()) != "abc" {
		t.Fatal(packet)
	}
	if err, checksum := ip.VerifyChecksum(); err != nil || !checksum.Valid {
		t.Error(checksum, err)
	}
}
