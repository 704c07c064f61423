package fragment

import (
	"encoding/binary"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// A node that generates test traffic for a flow fills the payload with the send time, then
// flowMark at the offset of a task frame's version, then a frame number. Together they
// exactly fill the shortest frame.
const (
	flowMark    = 0xf1
	flowPayload = afdx.StampSize + 1 + 8
)

// EncodeFlow builds a flow's frame in buf. The size includes the Ethernet checksum.
func EncodeFlow(buf []byte, h afdx.Header, size int, sent time.Duration, number int64) []byte {
	frame, payload := afdx.Build(buf, h, flowPayload+size-afdx.Checksum-afdx.MinFrame)
	clear(payload)
	afdx.SetStamp(frame, sent)
	payload[afdx.StampSize] = flowMark
	binary.BigEndian.PutUint64(payload[afdx.StampSize+1:], uint64(number))
	return frame
}

// DecodeFlow reads a frame that EncodeFlow built. It reports false for any other frame.
func DecodeFlow(frame []byte) (sent time.Duration, number int64, ok bool) {
	_, payload, err := afdx.Parse(frame)
	if err != nil || len(payload) < flowPayload || payload[afdx.StampSize] != flowMark {
		return 0, 0, false
	}
	number = int64(binary.BigEndian.Uint64(payload[afdx.StampSize+1:]))
	return afdx.Stamp(frame), number, number >= 0
}
