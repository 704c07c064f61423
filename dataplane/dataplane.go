// Package dataplane loads, replaces, inspects and unloads the eBPF switch. It needs
// Linux 6.1 or later, and CAP_NET_ADMIN, CAP_SYS_ADMIN and CAP_BPF. On other systems
// the package compiles, and [Load] and [Find] return an error.
//
// # Rules are not verified
//
// [Load] and [Switch.Replace] install any well-formed table. The switch has no hop
// limit, so a table with a forwarding loop floods its cables until it is replaced or
// unloaded, and can starve the host. Load only rules from a plan that has passed
// [github.com/xtplan/xtplan/planner/verify], and connect the cables as that plan says.
//
// # Lifetime and namespaces
//
// A switch belongs to its interfaces, so it keeps forwarding after its handle is closed
// and after the process that loaded it ends. Only [Switch.Unload] stops it.
//
// Load and Find act on the network namespace of the calling thread. The handles that
// they return stay bound to that namespace, and can be used from any thread.
package dataplane

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Mode is the kernel hook to which a switch is attached.
type Mode string

// The modes. Generic XDP is not offered, because it loses a replicated frame on every
// port that follows a port that is down.
const (
	Auto Mode = ""    // TC if the switch runs in TC, or if an interface lacks XDP; otherwise XDP
	XDP  Mode = "xdp" // native XDP, in the driver
	TC   Mode = "tc"  // TC ingress, on any interface
)

// ParseMode reads "xdp", "tc", or "" for Auto, in upper or lower case. It lets a program
// reject a wrong flag or setting before it changes anything.
func ParseMode(text string) (Mode, error) {
	switch mode := Mode(strings.ToLower(text)); mode {
	case Auto, XDP, TC:
		return mode, nil
	}
	return Auto, fmt.Errorf("there is no mode %q; use xdp or tc", text)
}

// Config maps a plan's switch onto a host's interfaces.
type Config struct {
	// Interfaces names the interface of each port. A port that is left out is
	// absent: it has no rules, and gets no copies.
	Interfaces map[int]string
	Mode       Mode
	// Force takes over an interface even if the host seems to use it. A switch passes
	// no frame on to the host's own network stack.
	Force bool
	// Priorities, unless empty, makes each port send by strict priority. It gives the level,
	// up to 7, of each id with which frames leave; other ids have 0. It needs TC mode, which
	// Auto then takes. The levels stay when [Switch.Replace] changes the rules.
	Priorities map[uint16]int
	// QueueBytes is how much a port holds at each priority. The default is 512 KiB.
	QueueBytes int
}

// ErrUnloaded is wrapped by the error of an operation on a switch that no longer runs.
var ErrUnloaded = errors.New("it has no active table; load it again, or unload it")

// Status is a snapshot of a running switch.
type Status struct {
	Name   string       `json:"name"`
	Mode   Mode         `json:"mode"`
	Ports  []PortStatus `json:"ports"`
	Totals Totals       `json:"verdicts"`
	Rules  []RuleCount  `json:"rules"` // sorted by ingress port, and then by VL id
	// Outdated says that an earlier version of xtplan loaded the switch, with a program that
	// has no gates. [Load] upgrades it, and until then [Switch.Replace] fails.
	Outdated bool `json:"outdated,omitempty"`
}

// PortStatus describes one port that has an interface.
type PortStatus struct {
	Port      int    `json:"port"`
	Interface string `json:"interface"`
	// Problem says why the port delivers nothing, and what to do. It is empty
	// if the kernel knows of no reason.
	Problem string `json:"problem,omitempty"`
}

// Totals counts the frames that have arrived since the switch was first loaded. Each
// frame is counted under exactly one verdict.
type Totals struct {
	Forwarded  uint64 `json:"forwarded"`
	NotVL      uint64 `json:"not_vl"` // the destination is not a virtual link's address
	NoRule     uint64 `json:"no_rule"`
	BadType    uint64 `json:"bad_type"`
	BadLength  uint64 `json:"bad_length"`
	OverRate   uint64 `json:"over_rate"`
	Duplicates uint64 `json:"duplicate"`
	// OutsideWindow counts frames that came while their gate was shut, and OverCount
	// those that came after it had admitted all that one window allows.
	OutsideWindow uint64 `json:"outside_window"`
	OverCount     uint64 `json:"over_count"`
	Stale         uint64 `json:"stale"` // frames older than their rule's MaxAge
}

// RuleCount counts the frames that matched a rule while its table was active.
type RuleCount struct {
	In         int    `json:"in"`
	VL         uint16 `json:"vl"`
	Out        []int  `json:"out"`       // ascending, without absent ports
	Forwarded  uint64 `json:"forwarded"` // counts frames, not copies, even if Out is empty
	OverRate   uint64 `json:"over_rate"`
	Malformed  uint64 `json:"malformed"` // frames with a bad EtherType or length
	Duplicates uint64 `json:"duplicate"`
	// Gate is the rule's gate, or zero. The two counts of its refusals are as in [Totals].
	Gate          plan.Gate `json:"gate,omitzero"`
	OutsideWindow uint64    `json:"outside_window,omitempty"`
	OverCount     uint64    `json:"over_count,omitempty"`
	// MaxAge is the rule's age limit, or 0. Stale counts the frames that were older.
	MaxAge time.Duration `json:"max_age_ns,omitempty"`
	Stale  uint64        `json:"stale,omitempty"`
}
