package dataplane

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/perf"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/sys/switchtap"
)

var verdictNames = [bpfVerdictVERDICTS]string{
	bpfVerdictFORWARDED: "forwarded", bpfVerdictNOT_VL: "not_vl", bpfVerdictNO_RULE: "no_rule",
	bpfVerdictBAD_TYPE: "bad_type", bpfVerdictBAD_LENGTH: "bad_length", bpfVerdictOVER_RATE: "over_rate",
	bpfVerdictDUPLICATE: "duplicate", bpfVerdictOUTSIDE_WINDOW: "outside_window", bpfVerdictOVER_COUNT: "over_count",
	bpfVerdictSTALE: "stale",
}

func init() {
	switchtap.Open = func(sw switchtap.Switch, bufferBytes int) (switchtap.Tap, error) {
		t, err := sw.(*Switch).openTap(bufferBytes)
		if err != nil {
			return nil, err // A nil *perfTap would be a non-nil Tap.
		}
		return t, nil
	}
}

// perfTap implements switchtap.Tap with one perf event buffer for each CPU.
type perfTap struct {
	name   string
	lock   io.Closer
	state  switchMaps
	reader *perf.Reader
	limit  int // the maximum number of bytes that the buffers hold
	record perf.Record
	table  ebpf.MapID // the table from which ports was read
	ports  ifindexByPort
}

// openTap implements switchtap.Open.
func (s *Switch) openTap(bufferBytes int) (*perfTap, error) {
	t := &perfTap{name: s.name}
	err := s.exclusively("capture at", func() (err error) {
		if err := s.checkLayout(); err != nil {
			return err
		}
		if t.lock, err = tryLock("xtplan-capture", s.name); errors.Is(err, unix.EADDRINUSE) {
			return errors.New("another capture is running there; 'ss -xap | grep @xtplan-capture' names it")
		} else if err != nil {
			return err
		}
		if err = t.start(s.state, bufferBytes); err != nil {
			closeQuietly(t)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

// start opens its own descriptors of the maps, because the kernel removes the buffers
// from the switch when the descriptor that added them is closed.
func (t *perfTap) start(maps switchMaps, bufferBytes int) (err error) {
	ids := map[string]ebpf.MapID{}
	for _, name := range []string{bpfMapXtTable, bpfMapXtTap, bpfMapXtSamples} {
		if ids[name], err = mapID(maps[name]); err != nil {
			return err
		}
	}
	if t.state, err = openMaps(ids); err != nil {
		return err
	}
	if err := t.followTable(); err != nil {
		return err
	}
	const minBytes = 128 << 10
	cpus := int(t.state[bpfMapXtSamples].MaxEntries())
	each := max(minBytes, bufferBytes/cpus)
	t.limit = 2 * each * cpus // each is rounded up to a power of two
	// With the watermark at the end of the buffer, the switch spends no time on waking the reader.
	t.reader, err = perf.NewReaderWithOptions(t.state[bpfMapXtSamples], each, perf.ReaderOptions{Watermark: each - 1})
	if err != nil {
		return fmt.Errorf("make the buffers, which needs CONFIG_BPF_EVENTS: %w", err)
	}
	m, _, err := t.state.activeTable()
	if err != nil {
		return err
	}
	defer closeQuietly(m)
	if err := markTapped(m); err != nil {
		return err
	}
	return t.state[bpfMapXtTap].Put(uint32(0), bpfTap{Session: rand.Uint64() | 1})
}

// followTable reads the ports again if the active table has changed.
func (t *perfTap) followTable() error {
	var id ebpf.MapID
	if err := t.state[bpfMapXtTable].Lookup(uint32(0), &id); err == nil && id == t.table {
		return nil
	}
	m, table, err := t.state.activeTable()
	if err != nil {
		return err
	}
	closeQuietly(m)
	t.table, t.ports = id, table.ports
	return nil
}

// Drain implements switchtap.Tap.
func (t *perfTap) Drain(handle func(switchtap.Frame)) error {
	unloaded := t.followTable()
	t.reader.SetDeadline(time.Now())
	// The limit ends the call even if frames arrive faster than they are handled.
	for read := 0; read < t.limit; read += len(t.record.RawSample) {
		err := t.reader.ReadInto(&t.record)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			break
		} else if err != nil {
			return fmt.Errorf("capture at %s: %w", t.name, err)
		}
		if t.record.LostSamples == 0 {
			handle(t.decodeSample(t.record.RawSample))
		}
	}
	if unloaded != nil {
		return fmt.Errorf("capture at %s: %w", t.name, unloaded)
	}
	return nil
}

func (t *perfTap) decodeSample(raw []byte) switchtap.Frame {
	var s bpfSample
	data := raw[copy(unsafe.Slice((*byte)(unsafe.Pointer(&s)), unsafe.Sizeof(s)), raw):][:s.Kept]
	f := switchtap.Frame{
		Port: max(0, slices.Index(t.ports[:], s.Ifindex)), TAI: time.Duration(s.Tai),
		Verdict: verdictNames[s.Verdict], Length: int(s.Length), Data: data,
	}
	if s.TagType != 0 {
		const afterAddresses = 12
		tag := binary.BigEndian.AppendUint32(nil, uint32(s.TagType)<<16|uint32(s.Tag))
		f.Data = slices.Insert(data, afterAddresses, tag...)
		f.Length += len(tag)
	}
	return f
}

// Missed counts the frames that were not copied because the buffers were full.
func (t *perfTap) Missed() (uint64, error) {
	var tap bpfTap
	if err := t.state[bpfMapXtTap].Lookup(uint32(0), &tap); err != nil {
		return 0, fmt.Errorf("capture at %s: %w", t.name, err)
	}
	if tap.Session == 0 {
		return tap.Missed, fmt.Errorf("capture at %s: it stopped early, since a processor came online", t.name)
	}
	return tap.Missed, nil
}

// Close stops the copying. A second call does nothing.
func (t *perfTap) Close() (err error) {
	if t.reader != nil {
		err = errors.Join(t.state[bpfMapXtTap].Put(uint32(0), bpfTap{}), t.reader.Close())
	}
	if t.lock != nil {
		err = errors.Join(err, t.state.Close(), t.lock.Close())
	}
	t.lock, t.reader = nil, nil
	return err
}
