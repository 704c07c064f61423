// Package nic reads and changes the settings of a network interface that ethtool shows, without
// that program. All functions act on the network namespace of the calling thread. Reading needs
// no privilege. A change needs CAP_NET_ADMIN, and with most drivers it resets the link.
package nic

// Settings is the state of an interface. A pointer is nil if the driver does not report that part.
type Settings struct {
	Name, Driver string
	MTU          int
	Carrier      bool
	HasAddress   bool // an IP address other than link-local
	Link         *Link
	Pause        *Pause
	Ring         *Ring
	Queues       *Queues
	ByteLimit    *ByteLimit
	Offloads     map[string]Offload // by their names in the kernel; nil if they cannot be read
}

// Link is the speed of a link, and how it is negotiated.
type Link struct {
	Speed      int64 // bit/s; 0 if it is not known, as without a carrier
	HalfDuplex bool
	Negotiated bool
	// Partner is empty unless the driver reports what the far end advertises.
	Supported, Advertised, Partner []Mode
}

// Pause is the state of IEEE 802.3x flow control.
type Pause struct{ Negotiated, Receive, Transmit bool }

// Ring is the size of each transmit ring, in descriptors.
type Ring struct{ Size, Max int }

// Queues is the number of transmit queues.
type Queues struct {
	Count, Max int
	Combined   bool // each comes with a receive queue
}

// ByteLimit is the state of byte queue limits (BQL), which bound what the transmit rings hold.
type ByteLimit struct {
	Max int // the highest of any queue
	// Used says that the kernel has adapted a limit, which it does only for a driver with BQL.
	Used bool
}

// Offload is the state of one feature.
type Offload struct {
	On    bool
	Fixed bool // the driver does not let it change
}
