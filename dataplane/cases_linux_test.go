//go:build cases

package dataplane

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

func TestCasesCaptureDecodesAndCrossesUnaltered(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		file, err := os.Open(filepath.Join(os.Getenv("XTPLAN_CASES"), "capture", "two-vls.pcapng"))
		if err != nil {
			r.Fatalf("set XTPLAN_CASES to the folder that holds capture/: %v", err)
		}
		defer file.Close()
		capture, err := pcapgo.NewNgReader(file, pcapgo.DefaultNgReaderOptions)
		r.must(err)
		s := r.load(policed(rule(1, 16, 2, 3), time.Hour, 740), policed(rule(1, 60000, 2, 3), time.Hour, 740))
		for {
			f, _, err := capture.ReadPacketData()
			if errors.Is(err, io.EOF) {
				break
			}
			r.must(err)
			if h, _, err := afdx.Parse(f); err != nil || h.Plane < 0 || h.Plane > 1 {
				r.Fatalf("%x reads as %+v: %v", f, h, err)
			}
			r.must(r.socket.Send(0, f))
			if got := r.receive(2); !reflect.DeepEqual(got, map[int][][]byte{2: {f}, 3: {f}}) {
				r.Fatalf("sent %x, got %x", f, got)
			}
		}
		if totals := r.status(s).Totals; totals != (Totals{Forwarded: 740}) {
			r.Errorf("the totals are %+v, want 740 frames forwarded and none dropped", totals)
		}
	})
}
