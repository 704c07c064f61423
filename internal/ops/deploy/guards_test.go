package deploy

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestWithManagersSwitchesRunUnderGuardsOnTheSameCables(t *testing.T) {
	hosts := read(t, "testdata/rack.hosts.yaml")
	p := routePlan(t, read(t, "testdata/rack.yaml")+"managers: {nodes: *all, requesters: *all, period: 500ms}\n")
	rack, err := parseHosts(t, p, hosts)
	must(t, err)
	folder := filepath.Join(t.TempDir(), "out")
	must(t, rack.Write(folder))
	if got, want := read(t, folder, "wiring.csv"), read(t, writeDeployment(t, hosts), "wiring.csv"); got != want {
		t.Errorf("the cables are\n%swant\n%s", got, want)
	}
	state := "--state=/var/lib/xtplan/state/" + rack.run().Plan
	for file, want := range map[string]string{
		"hosts/one/etc/xtplan/guard/fore-A.env": state + "/guard-fore-A",
		"hosts/one/etc/xtplan/agent/fc1.env":    state + "/agent-fc1",
		"inventory.yml":                         `xtplan_switches: ["xtplan-guard@fore-A.service"`,
		"containerlab/guard-fore-A.sh":          "xtplan guard ",
	} {
		if text := read(t, folder, file); !strings.Contains(text, want) || strings.Contains(text, "xtplan-switch@") {
			t.Errorf("%s should have %q, and no unit of a bare switch:\n%s", file, want, text)
		}
	}
}
