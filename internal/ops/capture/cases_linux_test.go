//go:build cases

package capture

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/topology"
)

const caseFrames = 740

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func caseCapture(t *testing.T) (path string, packets []Packet) {
	path = filepath.Join(os.Getenv("XTPLAN_CASES"), "capture", "two-vls.pcapng")
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatalf("set XTPLAN_CASES to the folder that holds capture/: %v", err)
	}
	if packets, _, err = readAll(file); !errors.Is(err, io.EOF) || len(packets) != caseFrames {
		t.Fatal(len(packets), err)
	}
	return path, packets
}

func TestCasesOtherEquipmentsFramesDecode(t *testing.T) {
	_, packets := caseCapture(t)
	d := NewDecoder(nil)
	for _, p := range packets {
		if row := d.Decode(p); row.Content != "other" || row.Sequence != nil || row.Stamp != nil {
			t.Fatalf("decoded as %+v, want content \"other\" without a sequence number or a stamp", row)
		}
	}
	l := d.Links()
	if len(l) != 2 || l[0].VL != 16 || l[1].VL != 60000 || !slices.Equal(l[0].Planes, []string{"A", "B"}) {
		t.Fatalf("the links are %+v, want vl 16 on planes A and B, and vl 60000", l)
	}
}

// The jitter lets tcpreplay catch up after a stall without being policed.
const replayedFlows = `
tolerate: {nodes: 0, switches: 0}
network: {switches: [hub], rate: 1Gbps}
nodes: {source: hub, sink: hub}
flows:
  - {name: first, vl: 16, from: source, to: [sink], bag: 1ms, jitter: 400ms, max_frame: 490}
  - {name: second, vl: 60000, from: source, to: [sink], bag: 1ms, jitter: 400ms, max_frame: 490}
`

func TestCasesTcpreplayCrossesAPlannedSwitchUnaltered(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "tcpreplay")
	path, sent := caseCapture(t)
	topo, err := topology.Parse("replay.yaml", []byte(replayedFlows))
	must(t, err)
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	must(t, err)
	for _, mode := range []dataplane.Mode{dataplane.XDP, dataplane.TC} {
		t.Run(string(mode), func(t *testing.T) {
			ns, err := netns.New()
			must(t, err)
			defer ns.Close()
			cfg := dataplane.Config{Mode: mode, Interfaces: map[int]string{}}
			for _, port := range p.Switches[0].Ports {
				cfg.Interfaces[port.Port] = "to-" + port.Peer
				must(t, netns.Cable(ns, "to-"+port.Peer, ns, port.Peer))
			}
			var file bytes.Buffer
			must(t, ns.Do(func() error {
				sw, err := dataplane.Load(p.Switches[0], cfg)
				if err != nil {
					return err
				}
				defer sw.Close()
				return replayInto(t.Context(), path, &file)
			}))
			got, _, _ := readAll(file.Bytes())
			if !slices.EqualFunc(got, sent, func(a, b Packet) bool { return bytes.Equal(a.Data, b.Data) }) {
				t.Fatalf("%d of %d frames came, or they differ", len(got), len(sent))
			}
		})
	}
}

// replayInto sends a file from the source, and captures at the sink.
func replayInto(ctx context.Context, path string, out io.Writer) error {
	listener, err := afpacket.Open([]string{"sink"}, 0) // Open lets the veth receive frames from XDP.
	if err != nil {
		return err
	}
	defer listener.Close()
	sink, err := Interface("sink", "sink", 8<<20)
	if err != nil {
		return err
	}
	defer sink.Close()
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	replay := exec.CommandContext(ctx, "tcpreplay", "--intf1", "source", "--timer", "nano", "--pps", "1000", path)
	if output, err := replay.CombinedOutput(); err != nil {
		return errors.Join(err, errors.New(string(output)))
	}
	_, err = Copy(ctx, out, []Source{sink}, caseFrames)
	return err
}
