package afdx_test

import (
	"fmt"
	"log"

	"github.com/gopacket/gopacket"

	"github.com/xtplan/xtplan/dataplane/afdx"
)

// Build a frame and decode it again. To decode a capture, pass afdx.LayerType to
// gopacket.NewPacketSource.
func Example() {
	buffer := gopacket.NewSerializeBuffer()
	header := &afdx.Layer{VL: 42, Node: 3, Plane: 1, Sequence: 7}
	err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{}, header, gopacket.Payload("hello"))
	if err != nil {
		log.Fatal(err)
	}
	frame := buffer.Bytes()
	fmt.Printf("%d bytes to % x\n", len(frame), frame[:6])

	packet := gopacket.NewPacket(frame, afdx.LayerType, gopacket.Default)
	if l, ok := packet.Layer(afdx.LayerType).(*afdx.Layer); ok {
		fmt.Printf("VL %d, node %d, plane %c, sequence %d: %s\n",
			l.VL, l.Node, 'A'+l.Plane, l.Sequence, l.LayerPayload())
	}
	// Output:
	// 60 bytes to 03 00 00 00 00 2a
	// VL 42, node 3, plane B, sequence 7: hello
}
