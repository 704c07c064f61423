// Package plan defines the plan that the planner gives to switches and agents: the
// forwarding tables, the timeline, and the topology that they were made from.
package plan

import (
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Format is the newest plan format that this build reads. The planner writes format 1
// unless the plan holds a key that only a newer format has.
const Format = 2

// MaxPorts is the number of ports that a switch can have. They count from 1.
const MaxPorts = 64

// MaxOnce is the largest value of Rule.Once.
const MaxOnce = 1024

// Plan is everything that a run needs.
type Plan struct {
	Format    int                `json:"format"`
	Topology  *topology.Topology `json:"topology"`
	Positions []string           `json:"cross_link_positions"`
	// WorstLatency is the largest Latency of an agreement channel.
	WorstLatency time.Duration `json:"worst_latency_ns"`
	// LowerBound is a proved lower bound on WorstLatency, over all placements that meet the deadlines.
	LowerBound time.Duration `json:"lower_bound_ns"`
	// Optimal says that WorstLatency equals LowerBound.
	Optimal  bool      `json:"optimal"`
	Tasks    []Task    `json:"tasks"` // in the order of the topology's tasks
	Services []Service `json:"services,omitempty"`
	Channels []Channel `json:"channels"`
	Switches []Switch  `json:"switches"`
}

// Kind says what a channel carries.
type Kind string

// The kinds of channel. Of these, only an agreement channel leaves its plane.
const (
	Agreement Kind = "agreement" // sensor to replicas, through the cross-links
	Input     Kind = "input"     // sensor to replicas, by the shortest path
	Peer      Kind = "peer"      // one replica to one other, or under t-cons and s-gbb to all others
	Output    Kind = "output"    // replica to actuators
	Flow      Kind = "flow"      // other equipment's traffic
)

// Channel is the route of the frames that one node sends with one id on one plane. The
// channels of a task all have different ids; a flow has one id on all planes.
type Channel struct {
	VL           uint16   `json:"vl"`
	Task         string   `json:"task,omitempty"`
	Flow         string   `json:"flow,omitempty"`
	Pipe         string   `json:"pipe,omitempty"` // a service's pipe, such as managers/vote
	Kind         Kind     `json:"kind"`
	Source       string   `json:"source"`
	Plane        string   `json:"plane"`
	Via          []string `json:"via"` // cross-link positions, in the order in which frames pass them
	Destinations []string `json:"destinations"`
	// Latency runs from entering the first switch until the last copy has
	// entered the last destination.
	Latency time.Duration `json:"latency_ns"`
	// DeliveredVL is the id that destinations see if the route relabels the frames, and otherwise 0.
	DeliveredVL uint16 `json:"delivered_vl,omitempty"`
}

// ArrivesAs is the id with which the channel's frames reach its destinations.
func (c *Channel) ArrivesAs() uint16 {
	if c.DeliveredVL != 0 {
		return c.DeliveredVL
	}
	return c.VL
}

// Switch is the wiring and the table of one position on one plane.
type Switch struct {
	Name  string `json:"name"`
	Ports []Port `json:"ports"`
	Rules []Rule `json:"rules"`
}

// Port is one end of a cable. Peer names a node, a switch, or the
// guard on the switch's own host, such as guard:fwd:A.
type Port struct {
	Port int    `json:"port"`
	Peer string `json:"peer"`
}

// Rule says how a switch forwards a frame with one id from one input port. A frame that
// matches no rule is dropped.
type Rule struct {
	In    int    `json:"in"`
	VL    uint16 `json:"vl"`
	Out   []int  `json:"out"` // may include In
	Stamp bool   `json:"stamp,omitempty"`
	// Unique makes each of the rule's stamps later than the one before.
	Unique bool `json:"unique,omitempty"`
	// Once, unless 0, drops a frame if one with its stamp has left the switch with
	// the same id by the same ports. It is how many frames are remembered.
	Once  int    `json:"once,omitempty"`
	SetVL uint16 `json:"set_vl,omitempty"` // the id of every copy that leaves
	// Police is set on entry rules, and only there: if a later switch dropped frames
	// for their rate, a babbling sensor could cause omission faults.
	Police *Police `json:"police,omitempty"`
	// Gate may be set on an entry rule that stamps and polices. A frame must then pass both.
	Gate *Gate `json:"gate,omitempty"`
	// MaxAge, unless 0, drops a frame whose stamp is older than that. Set behind a cross-link, it keeps
	// the backlog of a stalled plane out of the other planes. An entry rule cannot have it.
	MaxAge time.Duration `json:"max_age_ns,omitempty"`
}

// Gate admits one message in each acceptance window, and nothing outside it. A window runs
// from From to To, both included, after each multiple of Period on CLOCK_TAI. From may be
// negative and To may exceed Period, but a window is shorter than Period.
type Gate struct {
	Period time.Duration `json:"period_ns"`
	From   time.Duration `json:"from_ns"`
	To     time.Duration `json:"to_ns"`
	Frames int           `json:"frames"` // how many are admitted in each window
}

// Police is an entry rule's policer. It admits IPv4 frames of a legal length, at
// the rate of a token bucket.
type Police struct {
	Interval time.Duration `json:"interval_ns"` // the time to refill one frame's token
	Burst    int           `json:"burst"`       // frames that a full bucket admits
	MaxFrame int           `json:"max_frame"`   // bytes, with the checksum
}
