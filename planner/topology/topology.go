// Package topology describes a vehicle's network, the nodes on it and the
// control loops that they run, and reads that description from YAML.
package topology

import "time"

// Version is the newest topology format that this build reads.
const Version = 1

// Topology is a checked description with every default filled in.
type Topology struct {
	Name     string
	Tolerate Tolerance
	Network  Network
	Schedule Schedule
	Nodes    []Node
	Tasks    []Task
	Flows    []Flow
}

// Tolerance is how many faults the system must survive at once.
type Tolerance struct {
	Nodes    int // f: Byzantine nodes in each role of each task
	Switches int // g: switches that drop whatever they like
}

// Network describes one plane. All planes are alike.
type Network struct {
	Planes         int
	SwitchDelay    time.Duration // from entering a switch to entering the next device
	CrossLinkDelay time.Duration // the same, across planes
	ClockSkew      time.Duration // between any two clocks
	SendDelay      time.Duration // from a node's scheduled send to its first switch
	FragmentGap    time.Duration // least time between the frames of one message
	Rate           int64         // bit/s of node cables and cross-links
	Switches       []string      // the positions
	Links          []Link
	CrossLinks     CrossLinks
}

// Link is a full-duplex cable between two positions, present on every plane.
type Link struct {
	Between [2]string
	Delay   time.Duration // the network's SwitchDelay unless the link gives its own
	Rate    int64         // bit/s; the network's Rate unless the link gives its own
}

// CrossLinks limits where the planner may join the planes.
type CrossLinks struct {
	Max   int      // budget of positions; the number of positions if none was given
	At    []string // already installed; these count against Max
	Never []string
}

// Schedule describes the cyclic executive of the replicas.
type Schedule struct {
	Slot  time.Duration // steps round up to whole slots; 0 for no rounding
	Cores int
	// SignatureTime is the longest that a replica takes to make or check one.
	SignatureTime time.Duration
}

// Node is a computer with one cable to its position's switch on each plane.
type Node struct {
	Name     string
	Position string
}

// Task is one control loop.
type Task struct {
	Name        string
	App         string // the replica.App that runs it; empty for the built-in one
	Protocol    Protocol
	IGOR        IGOROptions
	Period      time.Duration
	Deadline    time.Duration // from the sensors' scheduled send; at most Period
	WCET        time.Duration
	Sensors     []string
	Replicas    []string
	Spares      []string // drawn on, in order, by protocols that need more replicas
	Actuators   []string
	SensorBytes int
	OutputBytes int
	StateBytes  int
}

// Flow is other equipment's traffic, sent on every plane and carried unaltered.
type Flow struct {
	Name     string
	VL       uint16 // the id that the equipment sends; 0 lets the planner choose
	From     string
	To       []string
	BAG      time.Duration // least time between two frames
	MaxFrame int           // bytes, with the checksum
	Priority Priority
}

// Priority is a flow's class in switches that have two queues. xtplan's own
// switch has one.
type Priority string

// The priorities.
const (
	Low  Priority = "low"
	High Priority = "high"
)

// PlaneName names the plane with index i: A, B, C and so on.
func PlaneName(i int) string { return string(rune('A' + i)) }

// SwitchName names the switch at a position on the plane with that index.
func SwitchName(position string, plane int) string { return position + "@" + PlaneName(plane) }
