package cmd

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// processesIn lists the live processes whose working directory is dir.
func processesIn(dir string) (found []string) {
	links, _ := filepath.Glob("/proc/[0-9]*/cwd")
	for _, link := range links {
		if target, _ := os.Readlink(link); target == dir {
			found = append(found, filepath.Dir(link))
		}
	}
	return found
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for tries := 0; !holds(); tries++ {
		if tries == 3000 {
			t.Fatal("gave up waiting until " + what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

const oneSwitch = `
tolerate: {nodes: 0, switches: 0}
network: {switches: [hub], send_delay: 40ms, switch_delay: 20ms}
nodes: {gyro: hub, computer: hub, fin: hub}
tasks: [{name: roll, period: 150ms, wcet: 1ms, sensors: [gyro], replicas: [computer], actuators: [fin]}]
`

// This test does what a user does on real hosts, with a network namespace for each host.
func TestSwitchesAndAgentsStartedByHandMakeARun(t *testing.T) {
	testenv.NeedRoot(t)
	dir := t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	xtplan := func(args ...string) *exec.Cmd {
		c := exec.Command("xtplan", args...)
		c.Dir, c.Stderr = dir, t.Output()
		return c
	}
	host := func() *netns.Namespace {
		space, err := netns.New()
		must(err)
		t.Cleanup(func() { _ = space.Close() })
		return space
	}
	must(os.WriteFile(filepath.Join(dir, "rig.yaml"), []byte(oneSwitch), 0o600))
	must(xtplan("route", "rig.yaml").Run())
	hub := host()
	load := xtplan("switch", "load", "rig.plan.json", "--name", "hub@A")
	nodes := map[string]*netns.Namespace{}
	for i, name := range []string{"gyro", "computer", "fin"} {
		nodes[name] = host()
		must(netns.Cable(hub, name, nodes[name], "eth0"))
		load.Args = append(load.Args, "--port", fmt.Sprint(i+1, "=", name))
	}
	must(hub.Do(load.Run))

	var r checker.Report
	for try := 0; try < 3 && r.Verdict != checker.Pass && r.Verdict != checker.Fail; try++ {
		start := strconv.FormatInt(time.Now().Unix()+3, 10)
		var agents []*exec.Cmd
		for name, space := range nodes {
			a := xtplan("agent", "rig.plan.json", "--name", name, "--iface", "A=eth0", "--start", start, "--cycles",
				"10", "--record", name+".jsonl")
			must(space.Do(a.Start))
			agents = append(agents, a)
		}
		for _, a := range agents {
			must(a.Wait())
		}
		out, _ := xtplan("report", ".", "--format", "json").Output()
		must(json.Unmarshal(out, &r))
	}
	if r.Verdict != checker.Pass {
		t.Fatalf("the verdict is %s, want pass: %q", r.Verdict, r.Reasons)
	}
	if r.Fabric != "hosts" {
		t.Errorf("the fabric is %q, want hosts", r.Fabric)
	}
	if r.Tasks[0].Cycles != 10 {
		t.Errorf("the task ran %d cycles, want 10", r.Tasks[0].Cycles)
	}
	if r.Tasks[0].Latency.Min == 0 {
		t.Error("no latency was measured")
	}
}
