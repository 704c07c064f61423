package doctor

import (
	"bytes"
	"encoding/json"
	"strings"
	"time"
	"unicode"
)

// hello is the message that a doctor broadcasts on each port to identify itself.
type hello struct {
	From      End           `json:"from"`
	Host      string        `json:"host"`
	Interface string        `json:"interface"`
	Plan      string        `json:"plan"`
	TAI       time.Duration `json:"tai_ns"`
	Offset    time.Duration `json:"tai_offset_ns"`
	ID        uint32        `json:"id"`              // random for each port and each run of the doctor; never 0
	Heard     uint32        `json:"heard,omitempty"` // the ID last received on this port
	Deaf      bool          `json:"deaf,omitempty"`  // the sender may miss hellos, so a missing echo proves nothing
}

// A hello is a broadcast, which passes the receiver's MAC filter unchanged. It is not a virtual
// link's address, so neither a switch nor an agent acts on it. IEEE 802 reserves the EtherType
// 0x88b5 for local experiments.
const helloHeader = "\xff\xff\xff\xff\xff\xff" + "\x02\x00\x00\x00\x00\x00" + "\x88\xb5" + "xtplan doctor 1\n"

func (h hello) frame() []byte {
	text, _ := json.Marshal(h) // it holds only names and numbers
	return append([]byte(helloHeader), text...)
}

func parseHello(frame []byte) (h hello, ok bool) {
	text, ok := bytes.CutPrefix(frame, []byte(helloHeader))
	// A json.Decoder ignores any bytes that a NIC has appended.
	if !ok || json.NewDecoder(bytes.NewReader(text)).Decode(&h) != nil {
		return hello{}, false
	}
	// These fields are printed on a terminal, so they must have no control characters.
	printable := !strings.ContainsFunc(h.From.Name+h.From.Port+h.Host+h.Interface+h.Plan, unicode.IsControl)
	return h, printable && h.ID != 0 && h.From.Name != ""
}
