package fragment

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"testing"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestHeaderBytes(t *testing.T) {
	f := Fragment{
		Stamp: 0x0102030405060708,
		Round: 9,
		Index: 1,
		Cycle: 0xa0b0c0d0,
		Total: FragmentSize + 2,
		Data:  []byte{0xee, 0xff},
	}
	frame := Encode(make([]byte, afdx.MaxFrame), afdx.Header{Sequence: 0x77}, &f)
	const want = "0102030405060708" + "01" + "09" + "0001" + "a0b0c0d0" + "000005ad" + "eeff" + "77"
	if got := hex.EncodeToString(frame[42:]); got != want {
		t.Fatalf("got %s", got)
	}
}

func TestMessagesSurviveFragmentation(t *testing.T) {
	for _, size := range []int{0, 1, FragmentSize, FragmentSize + 1, 3*FragmentSize + 7} {
		message := bytes.Repeat([]byte("xtplan!"), size)[:size]
		onWire := 0
		var again []byte
		for i := range Fragments(size) {
			frame := Encode(make([]byte, afdx.MaxFrame), afdx.Header{}, &Fragment{
				Index: i, Total: size, Data: Part(message, i),
			})
			var f Fragment
			if !Decode(frame, &f) || len(frame) != FrameSize(size, i) {
				t.Fatalf("fragment %d of %d bytes", i, size)
			}
			again = append(again, f.Data...)
			onWire += len(frame) + 24
		}
		if !bytes.Equal(again, message) || onWire != CableBytes(size) {
			t.Errorf("%d bytes came back as %d, in %d on the wire", size, len(again), onWire)
		}
	}
}

func FuzzWhatDecodesEncodesAgain(f *testing.F) {
	testenv.Seed(f, Encode(make([]byte, afdx.MaxFrame), afdx.Header{}, &Fragment{Total: 3, Data: []byte("abc")}))
	f.Fuzz(func(t *testing.T, frame []byte) {
		var first, second Fragment
		if Decode(frame, &first) && (!Decode(Encode(make([]byte, afdx.MaxFrame), afdx.Header{}, &first), &second) ||
			!reflect.DeepEqual(first, second)) {
			t.Fatalf("%+v became %+v", first, second)
		}
	})
}
