package doctor

import (
	"bytes"
	"encoding/json"
	"strings"
	"time"
	"unicode"
)

// hello is what a doctor says on one port.
type hello struct {
	From      End           `json:"from"`
	Host      string        `json:"host"`
	Interface string        `json:"interface"`
	Plan      string        `json:"plan"`
	TAI       time.Duration `json:"tai_ns"`
	Offset    time.Duration `json:"tai_offset_ns"`
	ID        uint32        `json:"id"`              // drawn for each port and each call; never 0
	Heard     uint32        `json:"heard,omitempty"` // the ID that last came in on this port
	Deaf      bool          `json:"deaf,omitempty"`  // it may miss hellos, so a Heard of 0 proves nothing
}

// A broadcast needs no change to the receiver's filters, and is no virtual link's
// address, so that neither a switch nor an agent acts on it. 0x88b5 is an
// EtherType that IEEE 802 keeps for local experiments.
const helloHeader = "\xff\xff\xff\xff\xff\xff" + "\x02\x00\x00\x00\x00\x00" + "\x88\xb5" + "xtplan doctor 1\n"

func (h hello) frame() []byte {
	text, _ := json.Marshal(h) // it holds only names and numbers
	return append([]byte(helloHeader), text...)
}

func parseHello(frame []byte) (h hello, ok bool) {
	text, ok := bytes.CutPrefix(frame, []byte(helloHeader))
	// A decoder stops before whatever a NIC has appended.
	if !ok || json.NewDecoder(bytes.NewReader(text)).Decode(&h) != nil {
		return hello{}, false
	}
	// Its words reach a terminal.
	printable := !strings.ContainsFunc(h.From.Name+h.From.Port+h.Host+h.Interface+h.Plan, unicode.IsControl)
	return h, printable && h.ID != 0 && h.From.Name != ""
}
