package nic

import (
	"encoding/binary"
	"errors"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

const maxFeatures = 256 // kernels have about 64

// featureNames returns the name of each feature's bit.
func featureNames(name string) ([]string, error) {
	const featureSet = 4 // ETH_SS_FEATURES
	// The kernel writes all its names regardless of the buffer's size, so count them first.
	count := [5]uint32{unix.ETHTOOL_GSSET_INFO}
	binary.NativeEndian.PutUint64(unsafe.Slice((*byte)(unsafe.Pointer(&count[2])), 8), 1<<featureSet)
	if err := ethtool(name, &count); err != nil {
		return nil, err
	}
	if count[4] > maxFeatures {
		return nil, errors.ErrUnsupported
	}
	table := struct {
		command, set, count uint32
		text                [maxFeatures][32]byte
	}{command: unix.ETHTOOL_GSTRINGS, set: featureSet, count: count[4]}
	if err := ethtool(name, &table); err != nil {
		return nil, err
	}
	names := make([]string, count[4])
	for i := range names {
		names[i] = unix.ByteSliceToString(table.text[i][:])
	}
	return names, nil
}

func readOffloads(name string) map[string]Offload {
	names, err := featureNames(name)
	state := struct {
		command, size uint32
		blocks        [maxFeatures / 32]struct{ changeable, requested, active, _ uint32 }
	}{command: unix.ETHTOOL_GFEATURES, size: maxFeatures / 32}
	if err != nil || ethtool(name, &state) != nil {
		return nil
	}
	all := map[string]Offload{}
	for i, feature := range names {
		b := state.blocks[i/32]
		bit := uint32(1) << (i % 32)
		overruled := (b.requested^b.active)&bit != 0
		all[feature] = Offload{On: b.active&bit != 0, Fixed: b.changeable&bit == 0 || overruled}
	}
	return all
}

// DisableOffload turns one feature off.
func DisableOffload(name, feature string) error {
	names, err := featureNames(name)
	if err != nil {
		return err
	}
	i := slices.Index(names, feature)
	if i < 0 {
		return errors.ErrUnsupported
	}
	change := struct {
		command, size uint32
		blocks        [maxFeatures / 32]struct{ selected, _ uint32 }
	}{command: unix.ETHTOOL_SFEATURES, size: uint32(len(names)+31) / 32}
	change.blocks[i/32].selected = 1 << (i % 32)
	return ethtool(name, &change)
}
