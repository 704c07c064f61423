package afdx

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var sampleHeader = Header{VL: 0x1234, Node: 0x0102, Plane: 1, Sequence: 0x2a}

func sampleFrame() []byte {
	frame, _ := hex.DecodeString(strings.Join(strings.Fields(`
		030000001234 020000010240 0800
		4500 001f 0000 0000 0111 bab8 0a010201 e0e01234
		5854 5854 000b 0000
		616263
		0000000000000000000000000000 2a`), ""))
	return frame
}

func build(h Header, payload []byte) []byte {
	frame, space := Build(bytes.Repeat([]byte{0xff}, MaxFrame), h, len(payload))
	copy(space, payload)
	return frame
}

func TestFrameHasTheseBytes(t *testing.T) {
	if got := build(sampleHeader, []byte("abc")); !bytes.Equal(got, sampleFrame()) {
		t.Errorf("got  %x\nwant %x", got, sampleFrame())
	}
	if h, payload, err := Parse(sampleFrame()); h != sampleHeader || string(payload) != "abc" || err != nil {
		t.Error(h, payload, err)
	}
}

func TestSequenceNumberIsTheLastByteAtEverySize(t *testing.T) {
	for size, length := range map[int]int{1: 60, 16: 60, 17: 60, 18: 61, 1471: 1514} {
		want := bytes.Repeat([]byte{7}, size)
		frame := build(sampleHeader, want)
		if len(frame) != length || frame[length-1] != sampleHeader.Sequence {
			t.Errorf("%d bytes: a frame of %d that ends in %#x", size, len(frame), frame[len(frame)-1])
		}
		if h, got, err := Parse(frame); h != sampleHeader || !bytes.Equal(got, want) || err != nil {
			t.Errorf("%d bytes: read %+v and %d bytes: %v", size, h, len(got), err)
		}
	}
}

func TestFrameThatEndsWithItsPacketHasNoSequenceNumber(t *testing.T) {
	frame := build(sampleHeader, bytes.Repeat([]byte{7}, 18))
	if h, payload, err := Parse(frame[:60]); h.Sequence != 0 || len(payload) != 18 || err != nil {
		t.Error(h, payload, err)
	}
}

func TestSequenceNumbersSkipZero(t *testing.T) {
	for n, want := range map[uint8]uint8{0: 1, 1: 2, 254: 255, 255: 1} {
		if got := NextSequence(n); got != want {
			t.Errorf("%d is followed by %d, want %d", n, got, want)
		}
	}
}

func TestParseNamesWhatIsWrong(t *testing.T) {
	with := func(at int, b byte) []byte {
		frame := sampleFrame()
		frame[at] = b
		return frame
	}
	for i, c := range []struct {
		frame []byte
		want  error
	}{
		{nil, errSize}, {sampleFrame()[:59], errSize}, {append(sampleFrame(), make([]byte, 1455)...), errSize},
		{with(0, 2), errAddress}, {with(3, 1), errAddress},
		{with(13, 6), errNotUDP}, {with(14, 0x46), errNotUDP}, {with(23, 6), errNotUDP},
		{with(17, 27), errLength}, {with(17, 47), errLength},
	} {
		if _, _, err := Parse(c.frame); !errors.Is(err, c.want) {
			t.Errorf("case %d: got %v, want %v", i, err, c.want)
		}
	}
}

func TestStampAndLabelChangeOnlyTheirBytes(t *testing.T) {
	got, want := sampleFrame(), sampleFrame()
	SetVL(got, 0xabcd)
	SetStamp(got, 0x0102030405060708)
	copy(want[4:], "\xab\xcd")
	copy(want[42:], "\x01\x02\x03\x04\x05\x06\x07\x08")
	if !bytes.Equal(got, want) || Stamp(got) != 0x0102030405060708 {
		t.Errorf("got  %x\nwant %x", got, want)
	}
}

func TestWireTimeCountsTheGapAndRoundsUp(t *testing.T) {
	if got := WireTime(MaxFrame, 100e6); got != 123040*time.Nanosecond {
		t.Error(got)
	}
	if got := WireTime(MinFrame, 10e9); got != 68*time.Nanosecond {
		t.Error(got)
	}
}

func FuzzParse(f *testing.F) {
	testenv.Seed(f, sampleFrame())
	testenv.Seed(f, build(Header{}, make([]byte, MaxPayload)))
	testenv.Seed(f, sampleFrame()[:20])
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, payload, err := Parse(frame)
		if err != nil || len(payload) > MaxPayload {
			return
		}
		if again, same, err := Parse(build(h, payload)); again != h || !bytes.Equal(same, payload) || err != nil {
			t.Fatalf("%+v and %x came back as %+v and %x: %v", h, payload, again, same, err)
		}
	})
}
