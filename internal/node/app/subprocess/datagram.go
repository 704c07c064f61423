package subprocess

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// docs/reference/go-api.md specifies the format of the datagrams.
const (
	version     = 1
	headerBytes = 16
	// maxDatagram fits the default buffer of a Linux socket.
	maxDatagram = 128 << 10
	// maxErrorBytes limits how much of a program's error message is shown.
	maxErrorBytes = 500
)

// kind is the type of a request.
type kind byte

const (
	hello kind = iota + 1
	read
	step
	selection
	act
	ranking
	screening
	fusion
)

// The statuses of a reply.
const (
	statusDone = iota
	statusFailed
	statusUnknown
	// statusOptions is success, in a reply to hello whose body ends with options. An
	// xtplan that knows no options refuses it, and so cannot run the program without them.
	statusOptions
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
	errStaleReply     = errors.New("the reply is to another request")
	errUnknownRequest = errors.New("the program does not know the request")
)

// parseReply checks the reply to a request and returns its body, which must have the given size.
// Only a reply to hello may be longer, by its options.
func parseReply(reply []byte, request header, size int) ([]byte, error) {
	if len(reply) < headerBytes {
		return nil, fmt.Errorf("the reply has %d bytes, and its header alone takes %d", len(reply), headerBytes)
	}
	switch body := reply[headerBytes:]; {
	case reply[0] != version:
		return nil, fmt.Errorf("the reply is of version %d, and this xtplan uses version %d", reply[0], version)
	case binary.BigEndian.Uint32(reply[4:]) != request.id:
		return nil, errStaleReply
	case kind(reply[1]) != request.kind:
		return nil, fmt.Errorf("the reply is of kind %d, and the request was of kind %d", reply[1], request.kind)
	case reply[2] == statusFailed:
		return nil, fmt.Errorf("the program says: %s", printable(body[:min(len(body), maxErrorBytes)]))
	case reply[2] == statusUnknown:
		return nil, errUnknownRequest
	case reply[2] == statusOptions && request.kind == hello:
		if len(body) <= size {
			return nil, fmt.Errorf("the reply has status 3 and %d bytes after its header, "+
				"and the task's sizes call for %d and then the options", len(body), size)
		}
		return body, nil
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
