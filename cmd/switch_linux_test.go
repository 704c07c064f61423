package cmd

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

const oneSwitchTopology = `name: bench
tolerate: {nodes: 0, switches: 0}
network: {switches: [fwd]}
nodes: {camera: fwd, display: fwd, recorder: fwd}
flows: [{name: video, from: camera, to: [display, recorder], bag: 4ms, max_frame: 1518}]
`

// 'ip netns' needs a named namespace. The name is on a private /run, so it disappears with the shell.
const loadUnderNetnsExec = `
mount -t tmpfs tmpfs /run
ip netns attach bench $$
xtplan route bench.yaml
ip netns exec bench xtplan switch load bench.plan.json --name fwd@A --port 1=p0 --port 2=p1 --port 3=p2 --mode $0
`

func TestSwitchLoadedUnderNetnsExecOutlivesItsLoader(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ip", "unshare")
	for _, mode := range []string{"xdp", "tc"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			ns, err := netns.New()
			if err != nil {
				t.Fatal(err)
			}
			defer ns.Close()
			dir := t.TempDir()
			err = os.WriteFile(filepath.Join(dir, "bench.yaml"), []byte(oneSwitchTopology), 0o600)
			for i := range 3 {
				err = errors.Join(err, netns.Cable(ns, fmt.Sprint("p", i), ns, fmt.Sprint("h", i)))
			}
			if err != nil {
				t.Fatal(err)
			}
			if err := ns.Do(func() error {
				loader := exec.Command("unshare", "--mount", "sh", "-ec", loadUnderNetnsExec, mode)
				loader.Dir = dir
				if output, err := loader.CombinedOutput(); err != nil {
					return fmt.Errorf("%w: %s", err, output)
				}
				return videoReachesBothViewers()
			}); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func videoReachesBothViewers() error {
	socket, err := afpacket.Open([]string{"h0", "h1", "h2"}, 0)
	if err != nil {
		return err
	}
	defer socket.Close()
	return videoReaches(socket, 2, 0)
}
