package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestDeployingAgainKeepsRecordsAndKeysUntilThePlanChanges(t *testing.T) {
	topology := read(t, "testdata/rack.yaml")
	hosts := read(t, "testdata/rack.hosts.yaml")
	folder := writeDeployment(t, hosts)
	key := read(t, folder, "keys/fc1.key")
	must(t, os.WriteFile(filepath.Join(folder, "records/kept"), []byte("kept"), 0o600))
	for _, c := range []struct {
		period  string
		sameKey bool
	}{{"500ms", true}, {"600ms", false}} {
		rack, err := parseHosts(t, routePlan(t, strings.Replace(topology, "500ms", c.period, 1)), hosts)
		must(t, err)
		must(t, rack.Write(folder))
		same := read(t, folder, "keys/fc1.key") == key
		if same != c.sameKey {
			t.Errorf("with a period of %s, the key is the same: %t", c.period, same)
		}
		if read(t, folder, "records/kept") != "kept" {
			t.Errorf("with a period of %s, a record was changed", c.period)
		}
	}
}

func TestFailedWriteLeavesTheOldFolder(t *testing.T) {
	hosts := read(t, "testdata/rack.hosts.yaml")
	folder := writeDeployment(t, hosts)
	rack, err := parseHosts(t, routePlan(t, read(t, "testdata/rack.yaml")),
		strings.Replace(hosts, "192.0.2.1", "192.0.2.9", 1))
	must(t, err)
	must(t, os.Remove(rack.source(rack.hosts[0].install)))
	err = rack.Write(folder)
	if err == nil {
		t.Error("Write succeeded without the program")
	}
	if siblings, _ := os.ReadDir(filepath.Dir(folder)); len(siblings) != 1 {
		t.Errorf("Write left temporary files: %v", siblings)
	}
	if strings.Contains(read(t, folder, "inventory.yml"), "192.0.2.9") {
		t.Error("the failed Write replaced the inventory")
	}
}

func TestSafeNamesArePlainAndDistinct(t *testing.T) {
	seen := map[string]bool{}
	for _, name := range append([]string{
		"a b", "a_b", "a/b", "a%b", "..", "é", "è", strings.Repeat("x", 99), strings.Repeat("x", 98), safeName("a b"),
	}, oddNodes...) {
		safe := safeName(name)
		if seen[safe] || !regexp.MustCompile(`^[A-Za-z0-9][\w.-]{0,31}$`).MatchString(safe) {
			t.Errorf("%q becomes %q", name, safe)
		}
		seen[safe] = true
	}
}

func TestShellReadsBackWhatWasQuoted(t *testing.T) {
	testenv.NeedProgram(t, "sh")
	words := append([]string{"$(echo no)", "a\\", "*", "~", "#"}, oddNodes...)
	out, err := exec.Command("sh", "-c", `printf '%s\n' `+shellWords(words)).Output()
	if err != nil || string(out) != strings.Join(words, "\n")+"\n" {
		t.Errorf("the shell read %q (%v)", out, err)
	}
}

func TestContainerlabHasEachCableAndGivesEachKeyToOneContainer(t *testing.T) {
	folder := writeDeployment(t, read(t, "testdata/rack.hosts.yaml"))
	var lab struct {
		Topology struct {
			Nodes map[string]struct{ Binds []string }
			Links []struct{ Endpoints []string }
		}
	}
	text := read(t, folder, clabFile)
	must(t, yaml.Unmarshal([]byte(text), &lab))
	nodes := len(lab.Topology.Nodes)
	links := len(lab.Topology.Links)
	if nodes != 7 || links != 10 || strings.Count(text, `"keys/`) != 3 {
		t.Fatalf("%d nodes and %d links in\n%s", nodes, links, text)
	}
	for name, node := range lab.Topology.Nodes {
		for _, bind := range node.Binds {
			source, _, _ := strings.Cut(bind, ":")
			_, err := os.Stat(filepath.Join(folder, source))
			if err != nil || strings.HasPrefix(source, "keys/") && source != "keys/"+name[len("agent-"):]+".key" {
				t.Errorf("%s binds %s (%v)", name, source, err)
			}
		}
	}
	for _, link := range lab.Topology.Links {
		for _, endpoint := range link.Endpoints {
			name, port, _ := strings.Cut(endpoint, ":")
			if strings.Count(text, endpoint+`"`) != 1 ||
				!strings.Contains(read(t, folder, "containerlab", name+".sh"), "="+port) {
				t.Errorf("%s is cabled twice, or its script does not use it", endpoint)
			}
		}
	}
}
