package dataplane

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
)

// digestMap is bound to one program, and holds the digest of its code.
const digestMap = "xt_digest"

// attachedProgram is what the maps that are bound to a switch's program say about it.
type attachedProgram struct {
	id     ebpf.ProgramID
	name   string // of the switch
	layout uint32
	digest string // empty in programs of earlier versions
	maps   map[string]ebpf.MapID
}

// switchID is the same for all programs of one switch, even during an upgrade.
func (p *attachedProgram) switchID() ebpf.MapID { return p.maps[changesMap] }

// equals reports whether the other program, which may be nil, runs the same code on the same maps.
func (p *attachedProgram) equals(other *attachedProgram) bool {
	return other != nil && p.digest == other.digest && p.maps[identityMap] == other.maps[identityMap]
}

// codeDigest identifies a program's code across processes, builds and kernels. The kernel's own
// tag would not do, because it leaves out which map an instruction refers to.
func codeDigest(spec *ebpf.ProgramSpec) string {
	hash := sha256.New()
	fmt.Fprintln(hash, uint32(spec.Type), uint32(spec.AttachType), spec.Flags)
	for _, i := range spec.Instructions {
		fmt.Fprintln(hash, uint16(i.OpCode), uint8(i.Dst), uint8(i.Src), i.Offset, i.Constant, i.Reference())
	}
	return string(hash.Sum(nil))
}

// openProgram is a program that can be attached.
type openProgram struct {
	*ebpf.Program
	*attachedProgram
}

func (p *attachedProgram) open() (*openProgram, error) {
	program, err := ebpf.NewProgramFromID(p.id)
	if err != nil {
		return nil, fmt.Errorf("open the running program: %w", err)
	}
	return &openProgram{program, p}, nil
}

// program returns this version's program on the switch's maps. It loads one only if no interface has it.
func (s *Switch) program(mode Mode, all []*iface) (*openProgram, error) {
	object, err := objectFile()
	if err != nil {
		return nil, err
	}
	spec := object.Programs[programs[mode]]
	identity, err := mapID(s.state[identityMap])
	if err != nil {
		return nil, err
	}
	wanted := attachedProgram{digest: codeDigest(spec), maps: map[string]ebpf.MapID{identityMap: identity}}
	for _, i := range all {
		if wanted.equals(i.hooks[mode]) {
			return i.hooks[mode].open()
		}
	}
	program, err := s.state.loadProgram(spec)
	if err != nil {
		return nil, err
	}
	described, err := describeProgram(program)
	if err != nil {
		return nil, errors.Join(err, program.Close())
	}
	return &openProgram{program, described}, nil
}

func (s switchMaps) loadProgram(spec *ebpf.ProgramSpec) (*ebpf.Program, error) {
	digest, err := ebpf.NewMap(labelMap(digestMap, []byte(codeDigest(spec))))
	if err != nil {
		return nil, fmt.Errorf("create map %s: %w", digestMap, err)
	}
	defer closeQuietly(digest)
	spec = spec.Copy()
	for name, m := range s {
		if err := spec.Instructions.AssociateMap(name, m); err != nil && !errors.Is(err, asm.ErrUnreferencedSymbol) {
			return nil, err
		}
	}
	program, err := ebpf.NewProgram(spec)
	if err != nil {
		return nil, fmt.Errorf("the kernel refuses the program, which needs Linux 6.1 or later: %w", err)
	}
	err = program.BindMap(digest)
	for _, m := range s {
		err = errors.Join(err, program.BindMap(m))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("bind the maps: %w", err), program.Close())
	}
	return program, nil
}

// programCache lets listInterfaces open each program once, not once for each port.
type programCache map[ebpf.ProgramID]*attachedProgram

// lookup returns nil for a program that is not a switch's.
func (known programCache) lookup(id ebpf.ProgramID) (*attachedProgram, error) {
	if p, ok := known[id]; ok {
		return p, nil
	}
	program, err := ebpf.NewProgramFromID(id)
	if err == nil {
		defer closeQuietly(program)
		known[id], err = describeProgram(program)
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = nil // The program has just been detached.
	}
	return known[id], err
}

func describeProgram(program *ebpf.Program) (*attachedProgram, error) {
	info, err := program.Info()
	if err != nil || info.Name != programs[XDP] && info.Name != programs[TC] {
		return nil, err
	}
	p := &attachedProgram{maps: map[string]ebpf.MapID{}}
	p.id, _ = info.ID()
	ids, _ := info.MapIDs()
	for _, id := range ids {
		if err := p.addMap(id); err != nil {
			return nil, err
		}
	}
	if p.name == "" || p.switchID() == 0 {
		return nil, nil
	}
	return p, nil
}

func (p *attachedProgram) addMap(id ebpf.MapID) error {
	m, err := ebpf.NewMapFromID(id)
	if err != nil {
		return err
	}
	defer closeQuietly(m)
	info, err := m.Info()
	if err != nil {
		return err
	}
	var label []byte
	switch info.Name {
	case digestMap:
		label, err = m.LookupBytes(uint32(0))
		p.digest = string(label)
		return err // It is not among the switch's maps, or later programs would be bound to it too.
	case identityMap:
		if label, err = m.LookupBytes(uint32(0)); len(label) > 4 {
			p.layout = binary.BigEndian.Uint32(label)
			p.name = string(label[4:])
		}
	}
	p.maps[info.Name] = id
	return err
}
