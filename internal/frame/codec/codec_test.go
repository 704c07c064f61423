package codec

import (
	"bytes"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var sample = []byte{0xac, 0x02, 1, 2, 'h', 'i', 0}

func TestAMessageHasTheseBytesAndEveryTruncationFails(t *testing.T) {
	var w Writer
	w.Int(300)
	w.Bool(true)
	w.Bytes([]byte("hi"))
	if w.Digest(Digest{}); !bytes.Equal(w, sample) {
		t.Fatalf("% x", w)
	}
	w.Digest(Sum(sample))
	for end := range len(w) + 1 {
		r := NewReader(w[:end])
		same := r.Int(300) == 300 && r.Bool() && string(r.Bytes()) == "hi" && r.Digest() == Digest{} &&
			r.Digest() == Sum(sample)
		if whole := end == len(w); same != whole || r.OK() != whole {
			t.Errorf("%d of %d bytes: same %t, OK %t", end, len(w), same, r.OK())
		}
	}
}

func FuzzReader(f *testing.F) {
	testenv.Seed(f, sample, 299)
	testenv.Seed(f, sample, -1)
	f.Fuzz(func(t *testing.T, data []byte, limit int) {
		r := NewReader(data)
		if n := r.Int(limit); n < 0 || r.OK() && n > limit || !r.OK() && n != 0 {
			t.Errorf("%d is not within 0 to %d", n, limit)
		}
		r.Bytes()
		if r.Digest(); !r.OK() && (r.More() || r.Uint() != 0) {
			t.Error("the reader continues after a failure")
		}
	})
}
