// Package topology describes a vehicle's network, the nodes on it and the
// control loops that they run, and reads that description from YAML.
package topology

import (
	"fmt"
	"time"
)

// Version is the newest topology format that this build reads.
const Version = 1

// Topology is a description with every default filled in. After changing one, call [Topology.Check].
type Topology struct {
	Name     string
	Tolerate Tolerance
	Network  Network
	Schedule Schedule
	Nodes    []Node
	Tasks    []Task
	Flows    []Flow
	Jobs     []Job
	Prices   Prices

	Assume       Assumptions
	FailureRates FailureRates
	Managers     *Managers // nil if the tables are only changed by hand
}

// Plannable returns nil if there is a task or a flow. A network without either is valid
// and can be drawn, but not planned; the error says what to add.
func (t *Topology) Plannable() error {
	const traffic = "tasks or flows, as flows: [{name: video, from: %s, to: [%s], bag: 4ms}]; " +
		"'xtplan new capsule' shows a task"
	switch {
	case len(t.Tasks)+len(t.Flows) > 0:
		return nil
	case len(t.Nodes) < 2:
		return fmt.Errorf("%s: there is nothing to plan yet; "+
			"add nodes, as nodes: {camera: SWITCH, display: SWITCH}, and "+traffic, t.Name, "camera", "display")
	}
	return fmt.Errorf("%s: there is nothing to plan yet; add "+traffic, t.Name, t.Nodes[0].Name, t.Nodes[1].Name)
}

// Tolerance is how many faults the system must survive at once.
type Tolerance struct {
	Nodes    int // f: Byzantine nodes in each role, unless a task has its own
	Switches int // g: switches that may drop arbitrary frames
}

// Network describes the planes. They are identical, except where a switch, a link or a node says otherwise.
type Network struct {
	Planes         int
	SwitchDelay    time.Duration // from entering a switch to entering the next device
	SwitchLatency  time.Duration // a switch's processing time, without queueing or wire
	CrossLinkDelay time.Duration // like SwitchDelay, for a hop from one plane to another
	ClockSkew      time.Duration // maximum difference between any two clocks
	SendDelay      time.Duration // from a node's scheduled send to its first switch
	FragmentGap    time.Duration // minimum time between the frames of one message
	Rate           int64         // bit/s of cross-links, and of cables without a rate of their own
	Switches       []string      // the positions
	Passive        []string      // positions that only join two nodes' cables, with no queue or latency
	Links          []Link
	CrossLinks     CrossLinks
	// DropDuplicates makes a switch forward only the first of two copies of a frame
	// that would leave it by the same ports.
	DropDuplicates bool
	Queueing       Queueing
	// BufferBytes is the size of each output port's buffer in a switch. If it is 0, 512 KiB is assumed.
	BufferBytes int
	Timing      TimingMode
	// Hardware holds, by position, the switches that have facts of their own. See [Network.SwitchAt].
	Hardware map[string]Switch
}

// Link is a full-duplex cable between two positions.
type Link struct {
	Between     [2]string
	Delay       time.Duration // the network's SwitchDelay unless the link gives its own
	Rate        int64         // bit/s; the network's Rate unless the link gives its own
	Propagation time.Duration // propagation delay of the cable
	Planes      PlaneSet      // by default, all on which both ends have a switch
	Ports       [2]int        // at each end, in the order of Between; 0 lets the planner choose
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
	// SignatureTime is the longest time that a replica needs to make or check one signature.
	SignatureTime time.Duration
}

// Node is a computer with one cable to each of its planes. See [Network.PositionOf].
type Node struct {
	Name     string
	Position string
	Rate     int64    // bit/s of its cables; 0 means the network's Rate, which Parse fills in
	Planes   PlaneSet // by default, all on which its position has a switch
	// Positions replaces Position on each plane for which it is not empty.
	Positions   [MaxPlanes]string
	Ports       [MaxPlanes]int // its switch's port on each plane; 0 lets the planner choose
	Propagation time.Duration  // of each of its cables
}

// Task is one control loop.
type Task struct {
	Name        string
	App         string // the replica.App that runs it; empty for the built-in one
	Protocol    Protocol
	IGOR        IGOROptions
	Rounds      int  // number of rounds of s-gbb, ignored by other protocols; 0 for the default
	Copies      int  // how many times each message is sent; 0 means 1
	Hash        bool // each message carries a hash, so that a corrupted one counts as lost
	Repeats     int  // how many times a replica computes each result before voting on them; 0 means 1
	NoRejoin    bool // replicas exchange no states, unless the protocol does so anyway
	Period      time.Duration
	Deadline    time.Duration // from the sensors' scheduled send; at most Period
	WCET        time.Duration
	Sensors     []string
	Replicas    []string
	Spares      []string // used, in order, by protocols that need more replicas
	Actuators   []string
	SensorBytes int
	OutputBytes int
	StateBytes  int
	Priority    Priority // of all its frames; empty means Low
	// Early lets a replica decide and execute as soon as its decision is certain. Only CrossTalk can.
	Early bool
	// Tolerate replaces Tolerance.Nodes for some of its roles. See [Topology.ToleranceOf].
	Tolerate TaskTolerance
	// After, if set, names the task whose output of the same cycle is this one's input. It then has no
	// Sensors, its Period and SensorBytes are the other's Period and OutputBytes, and its Deadline counts
	// from the send of the chain's first sensors. A task that another follows needs no Actuators.
	After string
}

// Flow is other equipment's traffic, which is carried unaltered and never changes planes.
type Flow struct {
	Name     string
	VL       uint16 // the id that the equipment sends; 0 lets the planner choose
	From     string
	To       []string
	BAG      time.Duration // bandwidth allocation gap: the minimum time between two frames
	MaxFrame int           // bytes, including the checksum
	Priority Priority
	Jitter   time.Duration // how much a frame's release may lag
	Deadline time.Duration // 0 for none; may exceed BAG
	// Paths is nil, or has one path for each node in To: the positions from the source's to
	// the destination's. The planner chooses the paths that are empty. The paths must form a tree.
	Paths [][]string
	// Planes is by default all that From has. On each, the flow goes to the destinations that are on it.
	Planes PlaneSet
}

// Prices holds the mass and price of replicas and cross-links. The defaults are those
// of section 6.3 of the CrossTalk paper.
type Prices struct {
	ReplicaKg        float64
	ReplicaUSD       float64
	CrossLinkMetres  float64 // length of one cable; a position has one for each pair of adjacent planes
	CableKgPerMetre  float64
	CableUSDPerMetre float64
	LaunchUSDPerKg   float64 // applies to the mass of replicas and cross-links
}

// PlaneName names the plane with index i: A, B, C and so on.
func PlaneName(i int) string { return string(rune('A' + i)) }

// SwitchName names the switch at a position on the plane with that index.
func SwitchName(position string, plane int) string { return position + "@" + PlaneName(plane) }
