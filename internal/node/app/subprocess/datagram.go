package subprocess

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// The datagrams are those of docs/apps.md.
const (
	version     = 1
	headerBytes = 16
	// maxDatagram fits the default buffer of a Linux socket.
	maxDatagram = 128 << 10
	// maxExcuse bounds the text that is shown of a refusal.
	maxExcuse = 500
)

type kind byte

const (
	hello kind = iota + 1
	read
	step
	selection
	act
)

// The statuses of a reply.
const (
	statusDone = iota
	statusFailed
	statusUnknown
)

type header struct {
	kind  kind
	id    uint32
	cycle int64
}

func (h header) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(append(b, version, byte(h.kind), 0, 0), h.id)
	return binary.BigEndian.AppendUint64(b, uint64(h.cycle))
}

var (
	errStale   = errors.New("the reply is to another request")
	errUnknown = errors.New("the program does not know the request")
)

// parseReply gives the body of the answer to a request, which must have that size.
func parseReply(reply []byte, request header, size int) ([]byte, error) {
	if len(reply) < headerBytes {
		return nil, fmt.Errorf("the reply has %d bytes, and its header alone takes %d", len(reply), headerBytes)
	}
	switch body := reply[headerBytes:]; {
	case reply[0] != version:
		return nil, fmt.Errorf("the reply is of version %d, and this xtplan speaks version %d", reply[0], version)
	case binary.BigEndian.Uint32(reply[4:]) != request.id:
		return nil, errStale
	case kind(reply[1]) != request.kind:
		return nil, fmt.Errorf("the reply is of kind %d, and the request was of kind %d", reply[1], request.kind)
	case reply[2] == statusFailed:
		return nil, fmt.Errorf("the program says: %s", printable(body[:min(len(body), maxExcuse)]))
	case reply[2] == statusUnknown:
		return nil, errUnknown
	case reply[2] != statusDone:
		return nil, fmt.Errorf("the reply has status %d; use 0, 1 or 2", reply[2])
	case len(body) != size:
		return nil, fmt.Errorf("the reply has %d bytes after its header, and the task's sizes call for %d",
			len(body), size)
	default:
		return body, nil
	}
}

func printable(text []byte) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, string(text))
}
