// Package dataplane loads, replaces, inspects and unloads the eBPF switch, on
// Linux 6.1 or later.
//
// Load and Find act on the network namespace of the calling thread. The handles
// that they return keep to that namespace, from any thread. A switch is held by
// its interfaces alone: it outlives its handle and the process that loaded it.
package dataplane

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// Mode is the hook from which a switch runs.
type Mode string

// The modes. Generic XDP is not among them: there, one port that is down loses
// the frame on every later port.
const (
	Auto Mode = ""    // XDP if every interface can, and otherwise TC
	XDP  Mode = "xdp" // in the driver
	TC   Mode = "tc"  // at ingress, on any interface
)

// ParseMode reads "xdp", "tc", or "" for Auto, in any case.
func ParseMode(text string) (Mode, error) {
	switch mode := Mode(strings.ToLower(text)); mode {
	case Auto, XDP, TC:
		return mode, nil
	}
	return Auto, fmt.Errorf("there is no mode %q; use xdp or tc", text)
}

// Config fits a plan's switch to a host.
type Config struct {
	// Interfaces names the interface of each port. A port that is left out is
	// absent: it has no rules, and gets no copies.
	Interfaces map[int]string
	Mode       Mode
	// Force takes even an interface that the host seems to use. A switch keeps
	// every frame from the host's own stack.
	Force bool
}

// ErrUnloaded says that the switch behind a handle no longer runs.
var ErrUnloaded = errors.New("it has no table in force; load it again, or unload it")

// Status is a switch as it runs now.
type Status struct {
	Name   string       `json:"name"`
	Mode   Mode         `json:"mode"`
	Ports  []PortStatus `json:"ports"`
	Totals Totals       `json:"verdicts"`
	Rules  []RuleCount  `json:"rules"` // by port, and then by id
}

// PortStatus is one port that has an interface.
type PortStatus struct {
	Port      int    `json:"port"`
	Interface string `json:"interface"`
	// Problem says why the port delivers nothing, and what to do. It is empty
	// if the kernel knows of no reason.
	Problem string `json:"problem,omitempty"`
}

// Totals counts the frames that came in since the switch was first loaded, each
// under one verdict.
type Totals struct {
	Forwarded  uint64 `json:"forwarded"`
	NotVL      uint64 `json:"not_vl"` // the destination is not a virtual link's address
	NoRule     uint64 `json:"no_rule"`
	BadType    uint64 `json:"bad_type"`
	BadLength  uint64 `json:"bad_length"`
	OverRate   uint64 `json:"over_rate"`
	Duplicates uint64 `json:"duplicate"`
}

// RuleCount counts the frames that matched a rule while its table was in force.
type RuleCount struct {
	In         int    `json:"in"`
	VL         uint16 `json:"vl"`
	Out        []int  `json:"out"`       // ascending, without absent ports
	Forwarded  uint64 `json:"forwarded"` // frames, not copies; also where Out is empty
	OverRate   uint64 `json:"over_rate"`
	Malformed  uint64 `json:"malformed"` // of a bad type or length
	Duplicates uint64 `json:"duplicate"`
}

// Frame is one that came in at a switch, as a Tap shows it.
type Frame struct {
	Port    int           // 0 on an interface that a load is just adding or removing
	TAI     time.Duration // when it was judged, since the epoch
	Verdict string        // as the JSON of Totals names it
	Length  int
	// Data is the frame as it came in, up to 2,048 bytes, but with any stamp that
	// this switch wrote.
	Data []byte
}
