package capture

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
)

const stamp = 1_800_000_037_000_000_123

// samples returns a task's frame, a flow's test frame, a frame of other equipment, and one with no VL id.
func samples() []Packet {
	buffer := func() []byte { return make([]byte, afdx.MaxFrame) }
	task := fragment.Encode(buffer(), afdx.Header{VL: 40, Node: 3, Plane: 1, Sequence: 200},
		&fragment.Fragment{
			Stamp: stamp,
			Round: 2,
			Index: 1,
			Cycle: 4_000_000_000,
			Total: fragment.FragmentSize + 30,
			Data:  make([]byte, 30),
		})
	flow := fragment.EncodeFlow(buffer(), afdx.Header{VL: 9}, 64, stamp, 77)
	// This payload looks like a task's, but the frame has another UDP port and no sequence number.
	other := fragment.Encode(buffer(), afdx.Header{VL: 60000}, &fragment.Fragment{Total: 30, Data: make([]byte, 30)})
	other[37]++
	packets := []Packet{
		{Interface: "fwd@A:2", Verdict: "forwarded", Data: task},
		{Interface: "eth0", Outbound: true, Data: flow},
		{Interface: "fwd@A:1", Verdict: "no_rule", Data: other[:len(other)-1]},
		{Interface: "fwd@A:1", Verdict: "not_vl", Data: bytes.Repeat([]byte{0xff}, 61)},
	}
	for i := range packets {
		packets[i].Time, packets[i].Length = time.Unix(1_800_000_000, int64(i)*1001), len(packets[i].Data)
	}
	return packets
}

type replay struct{ packets []Packet }

func (*replay) Name() string            { return "fwd@A" }
func (*replay) Missed() (uint64, error) { return 5, nil }
func (*replay) Close() error            { return nil }

func (r *replay) Drain(handle func(Packet)) error {
	for _, p := range slices.Backward(r.packets) {
		handle(p)
	}
	r.packets = nil
	return nil
}

func pcapng(t testing.TB, packets []Packet, limit uint64) []byte {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var file bytes.Buffer
	if counts, err := Copy(ctx, &file, []Source{&replay{packets}}, limit); err != nil || counts.Missed != 5 {
		t.Fatal(counts, err)
	}
	return file.Bytes()
}

func pcap(t testing.TB, newWriter func(io.Writer) *pcapgo.Writer) []byte {
	var file bytes.Buffer
	w := newWriter(&file)
	err := w.WriteFileHeader(65535, layers.LinkTypeEthernet)
	for _, p := range samples() {
		err = errors.Join(err,
			w.WritePacket(gopacket.CaptureInfo{Timestamp: p.Time, CaptureLength: p.Length, Length: p.Length}, p.Data))
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func readAll(file []byte) (packets []Packet, r *Reader, err error) {
	r, err = NewReader(bytes.NewReader(file))
	for err == nil {
		var p Packet
		if p, err = r.Next(); err == nil {
			p.Data = bytes.Clone(p.Data)
			packets = append(packets, p)
		}
	}
	return packets, r, err
}

func TestACaptureReadsBackInOrderOfTimeUpToItsLimit(t *testing.T) {
	for limit, want := range map[uint64][]Packet{0: samples(), 2: samples()[:2], 9: samples()} {
		got, r, err := readAll(pcapng(t, samples(), limit))
		if !errors.Is(err, io.EOF) {
			t.Fatalf("limit %d: reading ended with %v, want EOF", limit, err)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("limit %d: got %+v, want %+v", limit, got, want)
		}
		if r.Missed != 5 {
			t.Errorf("limit %d: the file records %d missed frames, want 5", limit, r.Missed)
		}
	}
}

func TestPcapReadsInBothResolutions(t *testing.T) {
	for tick, file := range map[time.Duration][]byte{
		time.Microsecond: pcap(t, pcapgo.NewWriter), 1: pcap(t, pcapgo.NewWriterNanos),
	} {
		got, _, err := readAll(file)
		want := samples()[3]
		if !errors.Is(err, io.EOF) || len(got) != 4 {
			t.Fatalf("%v: read %d frames and then %v, want 4 and EOF", tick, len(got), err)
		}
		if !bytes.Equal(got[3].Data, want.Data) {
			t.Errorf("%v: the last frame is %x, want %x", tick, got[3].Data, want.Data)
		}
		if at := want.Time.Truncate(tick); !got[3].Time.Equal(at) {
			t.Errorf("%v: the last frame's time is %v, want %v", tick, got[3].Time, at)
		}
	}
}

func TestBigEndianPcapngWithABinaryClockReads(t *testing.T) {
	var file []byte
	for _, word := range []uint32{
		0x0a0d0d0a, 28, 0x1a2b3c4d, 1 << 16, 0, 0, 28,
		interfaceBlock, 28, linkEthernet << 16, 0, resolutionOption<<16 | 1, 0x82 << 24, 28,
		packetBlock, 36, 0, 0, 41, 4, 60, 0x03000000, 36,
	} {
		file = binary.BigEndian.AppendUint32(file, word)
	}
	want := []Packet{{Time: time.Unix(10, 250e6), Interface: "0", Length: 60, Data: []byte{3, 0, 0, 0}}}
	if got, _, err := readAll(file); !errors.Is(err, io.EOF) || !reflect.DeepEqual(got, want) {
		t.Fatalf("%+v, %v", got, err)
	}
}

func TestTruncatedFileGivesItsCompleteFramesAndAnError(t *testing.T) {
	// A file that is truncated between blocks looks complete.
	for blocks, file := range map[int][]byte{10: pcapng(t, samples(), 0), 5: pcap(t, pcapgo.NewWriter)} {
		frames, clean := 0, 0
		for length := 4; length <= len(file); length++ {
			got, _, err := readAll(file[:length])
			if errors.Is(err, io.EOF) {
				clean++
			} else if !errors.Is(err, ErrTruncated) {
				t.Fatalf("at %d bytes: %v", length, err)
			}
			if len(got) < frames || len(got) > 0 && !bytes.Equal(got[len(got)-1].Data, samples()[len(got)-1].Data) {
				t.Fatalf("at %d bytes: %+v", length, got)
			}
			frames = len(got)
		}
		if frames != 4 || clean != blocks {
			t.Errorf("%d frames, and %d clean ends of %d", frames, clean, blocks)
		}
	}
}

func TestAHugeClaimedLengthIsRefusedWithoutAllocating(t *testing.T) {
	for offset, file := range map[int][]byte{4: pcapng(t, samples(), 0), 32: pcap(t, pcapgo.NewWriter)} {
		binary.LittleEndian.PutUint32(file[offset:], 0xfffffff0)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := readAll(file)
		if runtime.ReadMemStats(&after); !strings.Contains(err.Error(), "claims 4294967280 bytes") ||
			after.TotalAlloc-before.TotalAlloc > maxBlockBytes {
			t.Errorf("allocated %d bytes: %v", after.TotalAlloc-before.TotalAlloc, err)
		}
	}
}

func TestEachKindOfFrameDecodes(t *testing.T) {
	d := NewDecoder(&plan.Plan{
		Channels: []plan.Channel{
			{VL: 1, Task: "roll", Source: "imu1", Kind: plan.Agreement, DeliveredVL: 41},
			{VL: 9, Flow: "video", Source: "camera", Kind: plan.Flow},
		},
		Switches: []plan.Switch{{Rules: []plan.Rule{{VL: 1, SetVL: 40}, {VL: 40, SetVL: 41}}}},
	})
	task := Row{
		Content:  "task",
		VL:       new(uint16(40)),
		Plane:    "B",
		Sequence: new(uint8(200)),
		Stamp:    new(time.Duration(stamp)),
		Cycle:    new(uint32(4_000_000_000)),
		Round:    new(2),
		Fragment: new(1),
		Channel:  Channel{Task: "roll", Sender: "imu1", Kind: plan.Agreement},
	}
	truncated := task
	packets := append(samples(), samples()[0])
	truncated.Sequence = nil
	packets[4].Data = packets[4].Data[:64]
	for i, want := range []Row{
		task,
		{
			Content:  "flow",
			VL:       new(uint16(9)),
			Plane:    "A",
			Sequence: new(uint8(0)),
			Stamp:    task.Stamp,
			Number:   new(int64(77)),
			Channel:  Channel{Flow: "video", Sender: "camera", Kind: plan.Flow},
		},
		{Content: "other", VL: new(uint16(60000)), Plane: "A"},
		{Content: "not_vl"},
		truncated,
	} {
		p := packets[i]
		want.Time = new(p.Time.UnixNano())
		want.Interface = p.Interface
		want.Outbound = p.Outbound
		want.Length = p.Length
		want.Verdict = p.Verdict
		if got := d.Decode(p); !reflect.DeepEqual(got, want) {
			t.Errorf("frame %d: got %+v, want %+v", i, got, want)
		}
	}
	l := d.Links()
	if len(l) != 3 {
		t.Fatalf("got %d virtual links, want 3: %+v", len(l), l)
	}
	if l[1].VL != 40 || l[1].Frames != 2 {
		t.Errorf("the second link is vl %d with %d frames, want vl 40 with 2", l[1].VL, l[1].Frames)
	}
	if l[1].Dropped != 0 || l[2].Dropped != 1 {
		t.Errorf("the last two links have %d and %d drops, want 0 and 1", l[1].Dropped, l[2].Dropped)
	}
	if d.Frames != 5 || d.NotVL != 1 {
		t.Errorf("got %d frames, %d of them without an id; want 5 and 1", d.Frames, d.NotVL)
	}
}

func FuzzAnyFileDecodesOrIsRefused(f *testing.F) {
	testenv.Seed(f, pcapng(f, samples(), 0))
	testenv.Seed(f, pcap(f, pcapgo.NewWriter))
	f.Fuzz(func(t *testing.T, file []byte) {
		packets, _, _ := readAll(file)
		d, held := NewDecoder(nil), 0
		for _, p := range packets {
			if held += len(p.Data); held > len(file) || strings.ContainsAny(p.Interface+p.Verdict, "\x1b\n") {
				t.Fatalf("%+v", p)
			}
			d.Decode(p)
		}
	})
}
