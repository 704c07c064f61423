package deploy

import (
	"strings"
	"testing"
)

func TestHostsAndContainersSetTheirPortsUnlessToldToKeepThem(t *testing.T) {
	hosts := strings.Replace(read(t, "testdata/rack.hosts.yaml"), "    mode: xdp\n",
		"    mode: xdp\n    port_settings: set\n", 1)
	const command = "xtplan deploy ports /etc/xtplan/plan.json "
	for _, c := range []struct {
		top, file string
		commands  int
	}{
		{"", "hosts/one/etc/xtplan/links.sh", 3},
		{"", "containerlab/agent-fc1.sh", 1},
		{"port_settings: keep\n", "hosts/one/etc/xtplan/links.sh", 0},
		{"port_settings: keep\n", "containerlab/agent-fc1.sh", 0},
		{"port_settings: keep\n", "hosts/two/etc/xtplan/links.sh", 2},
	} {
		script := read(t, writeDeployment(t, c.top+hosts), c.file)
		if got := strings.Count(script, command); got != c.commands {
			t.Errorf("with %q, %s sets the ports of %d devices, want %d:\n%s", c.top, c.file, got, c.commands, script)
		}
		if want := strings.Contains(c.file, "two"); strings.Contains(script, "--mode=xdp") != want {
			t.Errorf("only host two has a mode, and %s is:\n%s", c.file, script)
		}
	}
}
