package qdisc

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// The classifier is classic BPF, which needs only CAP_NET_ADMIN, so an agent can set it too.
// A program returns a class, or noMatch to pass the frame to the next program or the lowest class.
const noMatch = 0

// stepsPerProgram keeps a program, at three instructions for each step, within the kernel's 4,096.
const stepsPerProgram = 512

// step says that the ids from first on, up to the next step, have one class.
type step struct{ first, class uint32 }

// stepsOf merges neighbouring ids of one level. The first step is at id 0.
func stepsOf(priorities map[uint16]int) []step {
	steps := []step{{0, noMatch}}
	set := func(id, class uint32) {
		if last := len(steps) - 1; steps[last].first == id {
			steps = steps[:last]
		}
		if len(steps) == 0 || steps[len(steps)-1].class != class {
			steps = append(steps, step{id, class})
		}
	}
	for _, vl := range slices.Sorted(maps.Keys(priorities)) {
		set(uint32(vl), classOf(min(max(priorities[vl], 0), Levels-1)))
		set(uint32(vl)+1, noMatch)
	}
	return steps
}

// classifier returns the programs that give each id its class.
func classifier(priorities map[uint16]int) (programs [][]byte) {
	const vlPrefix = 0x03000000
	steps := stepsOf(priorities)
	for from := 0; from < len(steps); from += stepsPerProgram {
		to := min(from+stepsPerProgram, len(steps))
		end := uint32(math.MaxUint32)
		if to < len(steps) {
			end = steps[to].first
		}
		code := append([]unix.SockFilter{
			{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: 0},
			{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: vlPrefix, Jt: 1},
			{Code: unix.BPF_RET | unix.BPF_K, K: noMatch},
			{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: 4},
		}, bisect(slices.Concat([]step{{0, noMatch}}, steps[from:to], []step{{end, noMatch}}))...)
		program, _ := binary.Append(nil, binary.NativeEndian, code) // it fails only for types of no fixed size
		programs = append(programs, program)
	}
	return programs
}

// bisect returns a binary search for the loaded id. A conditional jump reaches only 255
// instructions, so an unconditional one leads to the upper half.
func bisect(steps []step) []unix.SockFilter {
	if len(steps) == 1 {
		return []unix.SockFilter{{Code: unix.BPF_RET | unix.BPF_K, K: steps[0].class}}
	}
	middle := len(steps) / 2
	lower := bisect(steps[:middle])
	return slices.Concat([]unix.SockFilter{
		{Code: unix.BPF_JMP | unix.BPF_JGE | unix.BPF_K, K: steps[middle].first, Jf: 1},
		{Code: unix.BPF_JMP | unix.BPF_JA, K: uint32(len(lower))},
	}, lower, bisect(steps[middle:]))
}

// filter returns the place of the program with that index.
func filter(index int) object {
	const preference = 1
	allProtocols := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	return object{
		kind: "bpf", parent: priorityHandle, handle: uint32(index + 1), info: preference<<16 | uint32(allProtocols),
	}
}

// setClassifier replaces each program atomically.
func (d device) setClassifier(priorities map[uint16]int) error {
	installed, err := d.installedPrograms()
	if err != nil {
		return err
	}
	for i, program := range classifier(priorities) {
		f := filter(i)
		f.options = nested(
			nl.NewRtAttr(nl.TCA_BPF_OPS_LEN, nl.Uint16Attr(uint16(len(program)/unix.SizeofSockFilter))),
			nl.NewRtAttr(nl.TCA_BPF_OPS, program),
		)
		if err := d.put(unix.RTM_NEWTFILTER, f); err != nil {
			return fmt.Errorf("add the classifier, which needs CONFIG_NET_CLS_BPF: %w", err)
		}
		delete(installed, i)
	}
	for i := range installed {
		if err := d.delete(unix.RTM_DELTFILTER, filter(i)); err != nil {
			return fmt.Errorf("remove an old classifier: %w", err)
		}
	}
	return nil
}

// installedPrograms returns the classifier's programs by index.
func (d device) installedPrograms() (map[int][]byte, error) {
	filters, err := d.list(unix.RTM_GETTFILTER, priorityHandle)
	if err != nil {
		return nil, fmt.Errorf("read the classifier: %w", err)
	}
	programs := map[int][]byte{}
	for _, f := range filters {
		if attrs, err := nl.ParseRouteAttrAsMap(f.options); err == nil && f.handle != 0 && f.info == filter(0).info {
			programs[int(f.handle)-1] = attrs[nl.TCA_BPF_OPS].Value
		}
	}
	return programs, nil
}

// Classifies reports whether an interface queues by exactly these priorities. It needs no privilege.
func Classifies(name string, priorities map[uint16]int) (bool, error) {
	d, _, state, err := inspect(name)
	if err != nil || !state.Prioritised {
		return false, err
	}
	installed, err := d.installedPrograms()
	if err != nil {
		return false, fmt.Errorf("%s: %w", name, err)
	}
	wanted := classifier(priorities)
	for i, program := range wanted {
		if !bytes.Equal(installed[i], program) {
			return false, nil
		}
	}
	return len(installed) == len(wanted), nil
}
