package record

// Fabric says what a run ran on. The lab has two values, one for each way of
// attaching its switches.
type Fabric string

// The fabrics, as a record stores them.
const (
	Simulator Fabric = "sim"
	LabXDP    Fabric = "xdp"
	LabTC     Fabric = "tc"
	Hosts     Fabric = "hosts"
)

// KnowsFaults reports whether the run lists all its faults. On real hosts a node
// may be faulty without the run saying so.
func (f Fabric) KnowsFaults() bool { return f != Hosts }
