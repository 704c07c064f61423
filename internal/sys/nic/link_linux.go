package nic

import (
	"math"
	"slices"

	"golang.org/x/sys/unix"
)

// linkSettings is struct ethtool_link_settings, with room for the longest masks.
type linkSettings struct {
	command, megabits uint32
	duplex            uint8
	_                 [2]uint8
	negotiated        uint8
	_                 [3]uint8
	maskWords         int8
	_                 uint8
	masterSlave       [2]uint8
	_                 [29]uint8
	masks             [3 * math.MaxInt8]uint32
}

// The masks, in the kernel's order.
const (
	supportedMask = iota
	advertisedMask
	partnerMask
)

func getLinkSettings(name string) (*linkSettings, error) {
	// The first answer holds only the length of a mask, negated.
	s := &linkSettings{command: unix.ETHTOOL_GLINKSETTINGS}
	if err := ethtool(name, s); err != nil {
		return nil, err
	}
	s.maskWords = -s.maskWords
	return s, ethtool(name, s)
}

func (s *linkSettings) mask(which int) []uint32 {
	words := int(s.maskWords)
	return s.masks[which*words:][:words]
}

func (s *linkSettings) modes(which int) (modes []Mode) {
	mask := s.mask(which)
	for bit := range 32 * len(mask) {
		if isMode(bit) && mask[bit/32]>>(bit%32)&1 == 1 {
			modes = append(modes, Mode(bit))
		}
	}
	return modes
}

func readLink(name string) *Link {
	s, err := getLinkSettings(name)
	if err != nil {
		return nil
	}
	l := &Link{
		Negotiated: s.negotiated != 0,
		Supported:  s.modes(supportedMask),
		Advertised: s.modes(advertisedMask),
		Partner:    s.modes(partnerMask),
	}
	if s.megabits > 0 && s.megabits < math.MaxUint32 {
		l.Speed = int64(s.megabits) * 1e6
		l.HalfDuplex = s.duplex == 0
	}
	return l
}

// Advertise offers the far end only these modes.
func Advertise(name string, modes []Mode) error {
	s, err := getLinkSettings(name)
	if err != nil {
		return err
	}
	mask := s.mask(advertisedMask)
	for bit := range 32 * len(mask) {
		if slices.Contains(modes, Mode(bit)) {
			mask[bit/32] |= 1 << (bit % 32)
		} else if isMode(bit) {
			mask[bit/32] &^= 1 << (bit % 32)
		}
	}
	s.command = unix.ETHTOOL_SLINKSETTINGS
	s.masterSlave = [2]uint8{} // The kernel refuses a request that has it.
	return ethtool(name, s)
}

// Renegotiate resets the link.
func Renegotiate(name string) error { return ethtool(name, &[2]uint32{unix.ETHTOOL_NWAY_RST}) }
