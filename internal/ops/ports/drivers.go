package ports

// xdpRings says which transmit ring a driver gives the frames that XDP redirects on a CPU.
type xdpRings int

const (
	unknownRings xdpRings = iota
	// sharedRings are the ordinary ones, by the CPU's number modulo their count.
	sharedRings
	// ownRings are one more for each CPU.
	ownRings
	// ringOfCPU is that of the queue with the CPU's number. Without such a queue, the frame is dropped.
	ringOfCPU
)

// driver holds what a driver does not report about itself.
type driver struct {
	xdpMTU int // the highest at which it accepts the switch's program; 0 if that is not known
	rings  xdpRings
	bql    bool // it keeps to byte queue limits
	// pauseFollowsLink means that PAUSE counts as negotiated whenever the speed is.
	pauseFollowsLink bool
	// keepsOfferingPause means that the link offers PAUSE until it is told to negotiate anew, even once
	// that is off. Flow control would then return with the next carrier.
	keepsOfferingPause bool
	// virtual means that frames reach the far end as they are in memory, with no NIC to complete them.
	virtual bool
}

// pageMTU is about the most that fits in a page of 4 KiB beside XDP's headroom.
const pageMTU = 3498

// drivers follows the source of Linux 6.1, with pages of 4 KiB and the drivers' default flags.
var drivers = map[string]driver{
	"e1000e":     {bql: true, keepsOfferingPause: true},
	"i40e":       {xdpMTU: 3050, rings: ringOfCPU, bql: true, pauseFollowsLink: true},
	"ice":        {xdpMTU: 3046, rings: ownRings, bql: true, pauseFollowsLink: true},
	"igb":        {xdpMTU: 3046, rings: sharedRings, bql: true, keepsOfferingPause: true},
	"igc":        {xdpMTU: 1500, rings: sharedRings, bql: true, keepsOfferingPause: true},
	"ixgbe":      {xdpMTU: 3050, rings: ownRings, bql: true},
	"mlx5_core":  {xdpMTU: pageMTU, rings: ringOfCPU, bql: true},
	"veth":       {xdpMTU: pageMTU, rings: sharedRings, virtual: true},
	"virtio_net": {xdpMTU: pageMTU, rings: sharedRings, virtual: true},
}

// vethRing is the fixed number of XDP frames that the far end of a veth holds.
const vethRing = 256

func (s State) driver() driver {
	d := drivers[s.Driver]
	if s.Driver == "virtio_net" && s.Queues != nil && s.Queues.Max > s.CPUs {
		d.rings = ownRings // it takes the spare queues, if there is one for each CPU
	}
	return d
}

func (s State) isVeth() bool { return s.Driver == "veth" }

// label names the interface with its driver.
func (s State) label() string {
	if s.Driver == "" {
		return s.Name
	}
	return s.Name + " (" + s.Driver + ")"
}
