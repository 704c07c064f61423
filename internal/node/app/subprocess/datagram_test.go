package subprocess

import (
	"bytes"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var (
	request = header{step, 0x0102, 7}
	answer  = []byte{1, 3, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 0, 0, 0, 7, 'o', '\n'}
)

func TestTheHeaderIsAsDocumented(t *testing.T) {
	if got := request.append(nil); !bytes.Equal(got, answer[:headerBytes]) {
		t.Fatal(got)
	}
}

func TestABadReplySaysWhatIsWrong(t *testing.T) {
	with := func(at int, b byte) []byte {
		reply := bytes.Clone(answer)
		reply[at] = b
		return reply
	}
	for want, reply := range map[string][]byte{
		"header alone": answer[:15], "call for 2": answer[:17], "version 2": with(0, 2), "kind 2": with(1, 2),
		"says: o ": with(2, 1), "does not know": with(2, 2), "status 3": with(2, 3), "another request": with(7, 1),
	} {
		if _, err := parseReply(reply, request, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func FuzzParseReply(f *testing.F) {
	testenv.Seed(f, answer, 2)
	f.Fuzz(func(t *testing.T, reply []byte, size int) {
		body, err := parseReply(reply, request, size)
		if err == nil && len(body) != size {
			t.Fatalf("accepted a body of %d bytes, want %d", len(body), size)
		}
		if err == nil && (!bytes.Equal(reply[:3], answer[:3]) || !bytes.Equal(reply[4:8], answer[4:8])) {
			t.Fatalf("accepted the header of %x, which does not match the request", reply)
		}
		if err != nil && strings.ContainsAny(err.Error(), "\n\x1b") {
			t.Fatalf("the error has a control character: %q", err)
		}
	})
}

func TestBadOptionsSayWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"\x10": "knows only", "\x0c>B": "choose one", "\x08": "needs the layout",
	} {
		if _, err := parseOptions([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got the error %v, want %q", text, err, want)
		}
	}
}

func FuzzParseOptions(f *testing.F) {
	testenv.Seed(f, []byte("\x0a>3f"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if o, err := parseOptions(text); err == nil && (o.bits > allOptions || o.has(optionMedian) && o.fields == "") {
			t.Fatalf("accepted %+v", o)
		}
	})
}
