package deploy

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"golang.org/x/text/encoding/unicode"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/topologies"
)

func TestEachMistakeHasAPositionAndAnExplanation(t *testing.T) {
	p := routePlan(t, read(t, "testdata/rack.yaml"))
	good := read(t, "testdata/rack.hosts.yaml")
	for _, c := range []struct{ old, new, want string }{
		{"user:", "usr:", `:1:1: unknown key "usr"; did you mean "user"?`},
		{"user: root", "user: '{{ x }}'", `:1:7: user takes a user's name`},
		{"user: root", "user: [", `this is not valid YAML`},
		{"user: root", "user: " + strings.Repeat("[", 1000), `nested more than 16`},
		{"user: root", "cycles: -3", `:1:9: cycles takes a whole number from 1`},
		{"user: root", "lead: 3", `:1:7: lead: "3" has no unit`},
		{"user: root", "lead: -3s", `:1:7: lead: "-3s" is negative`},
		{"user: root", "lead: 2,5s", `:1:7: lead: "2,5s" has a comma`},
		{"user: root", "lead: 3ms", `:1:1: lead takes a time from 1s`},
		{
			"user: root", "version: 2\nfuture: 1",
			`:1:10: the hosts file has version 2, and this xtplan reads up to 1; use a newer`,
		},
		{"user: root", "common: &c {mode: tc}", `:1:1: unknown key "common"; if it only holds an anchor`},
		{"    mode: xdp", "\tmode: xdp", `:13:1: this line is indented with a tab`},
		{"user: root", "files: [absent.py]", `:1:9: files: `},
		{"user: root", "agent_flags: [--start=3]", `:1:15: the deployment sets --start itself`},
		{"ptp: {", "#", `ptp is missing`},
		{"grandmaster: one", "grandmaster: onr", `:2:7: no host is named "onr"; did you mean "one"?`},
		{"  two:", "  one:", `:11:3: the key "one" is already on line 4`},
		{"  two:", "  t/wo:", `:11:3: a host's name has only`},
		{"  two:", "  all:", `:11:3: "all" has another meaning`},
		{"192.0.2.2", "192.0.2.1", `:11:3: two has the address of one`},
		{"192.0.2.2", "-oProxyCommand", `:12:14: address takes`},
		{"mode: xdp", "mode: tcx", `:13:11: mode takes xdp or tc`},
		{"fore@B: {", "fore@C: {", `:15:7: the plan has no switch named "fore@C"`},
		{"fore@B: {", "fore@C: {", `:3:1: no host carries fore@B`},
		{"fore@B: {", "fore@A: {", `:15:7: fore@A is already on one`},
		{"{fc1: e1", "{fc9: e1", `:15:16: fore@B has no cable for "fc9"`},
		{"{A: veth, B: e5}", "{A: veth}", `:10:7: fc1 has no interface for B`},
		{"B: e5", "B: e1", `:10:25: e1 of one already has a cable, on line 7`},
		{"B: e5", "B: mgmt", `:10:25: mgmt is the management interface`},
		{"B: e5", "B: veth", `:10:25: a veth stays inside one host`},
		{"B: e5", "B: none", `:10:25: fc1 needs its cable to fore@B`},
		{"B: e5", "B: e5;ls", `:10:25: B takes an interface`},
	} {
		_, err := parseHosts(t, p, strings.Replace(good, c.old, c.new, 1))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %.40q, want %s, not %v", c.new, c.want, err)
		}
	}
}

func TestOrdinaryFormsOfHostsFileGiveTheSameFolder(t *testing.T) {
	p := routePlan(t, read(t, "testdata/rack.yaml"))
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "program"), []byte("\x7fELF"), 0o600))
	folderOf := func(form, text string) map[string]string {
		rack, err := Parse(filepath.Join(dir, "hosts.yaml"), []byte(text), p)
		if err != nil {
			t.Fatalf("%s: %v", form, err)
		}
		// Reusing the folder keeps the keys the same.
		out := filepath.Join(dir, "out")
		files := map[string]string{}
		must(t, rack.Write(out))
		must(t, fs.WalkDir(os.DirFS(out), ".", func(path string, d fs.DirEntry, err error) error {
			if err == nil && !d.IsDir() {
				files[path] = read(t, out, path)
			}
			return err
		}))
		return files
	}
	clean := read(t, "testdata/rack.hosts.yaml") + "install: program\nlead: 1.5s\nflows: true\n"
	edited := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	must(t, err)
	asJSON, err := yaml.YAMLToJSON([]byte(clean))
	must(t, err)
	want := folderOf("clean", clean)
	for form, text := range map[string]string{
		"Notepad":       "\ufeff" + strings.TrimSpace(edited("\n", "\r\n")),
		"UTF-16":        wide,
		"Windows-1252":  edited("é", "\xe9", "1.5s", "1500000 \xb5s"),
		"accents apart": edited("é", "e\u0301"),
		"markers":       "%YAML 1.2\n---\n" + clean + "...\n",
		"JSON":          string(asJSON),
		"anchors": "x-fast: &fast {mode: xdp}\n" +
			edited("mode: xdp", "<<: *fast", "  one:", "  one:\n    user: *u", "user: root", "user: &u root"),
		"any case":   edited("xdp", "XDP", "software", "Software", "true", "Yes"),
		"empty keys": clean + "files:\nagent_flags: ~\n",
	} {
		if !reflect.DeepEqual(folderOf(form, text), want) {
			t.Errorf("%s gives another folder", form)
		}
	}
	if reflect.DeepEqual(folderOf("control", edited("xdp", "tc")), want) {
		t.Error("another mode gives the same folder")
	}
}

func TestStarterIsAcceptedAsItIs(t *testing.T) {
	capsule, _ := topologies.Source("capsule")
	for _, source := range []string{string(capsule), read(t, "testdata/rack.yaml")} {
		p := routePlan(t, source)
		var starter bytes.Buffer
		must(t, Starter(&starter, p))
		rack, err := parseHosts(t, p, starter.String())
		must(t, err)
		if want := len(p.Switches) + len(rack.run().Nodes()); rack.Hosts() != want || len(rack.Warnings()) > 0 {
			t.Errorf("%d hosts, want %d; warnings: %q", rack.Hosts(), want, rack.Warnings())
		}
	}
}

func TestHostWithTooManySwitchesOrReplicasGetsAWarning(t *testing.T) {
	hosts := strings.NewReplacer(
		"      fc1: {A: veth, B: e5}\n", "      spare: {A: e8, B: e9}\n",
		"fc1: veth", "fc1: e5",
		"spare: none", "spare: e7",
		`      "{{ fc2 }}": {`, "      fc1: {A: e5, B: e6}\n"+`      "{{ fc2 }}": {`,
	).Replace(read(t, "testdata/rack.hosts.yaml"))
	rack, err := parseHosts(t, routePlan(t, read(t, "testdata/rack.yaml")), hosts)
	must(t, err)
	w := rack.Warnings()
	if len(w) != 2 || !strings.HasPrefix(w[0], "one carries 2 switches") ||
		!strings.HasPrefix(w[1], "two carries 2 replicas") {
		t.Errorf("warnings: %q", w)
	}
}

func FuzzParse(f *testing.F) {
	p := routePlan(f, read(f, "testdata/rack.yaml"))
	testenv.Seed(f, read(f, "testdata/rack.hosts.yaml"))
	testenv.Seed(f, "ptp: none\nhosts: {a: {nodes: {fc1: &x {A: veth}, spare: *x}}, b: }\nfiles: [~, {}]")
	f.Fuzz(func(t *testing.T, text string) {
		rack, err := Parse("hosts.yaml", []byte(text), p)
		if err == nil && len(rack.cables()) != 12 {
			t.Errorf("accepted with %d cables", len(rack.cables()))
		} else if err != nil && !strings.HasPrefix(err.Error(), "hosts.yaml:") {
			t.Errorf("the error has no position: %v", err)
		}
	})
}
