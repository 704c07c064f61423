package deploy

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// Values that match these patterns need no quoting in YAML strings, Jinja, unit files or the shell.
var (
	hostPattern      = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,62}$`)
	addressPattern   = regexp.MustCompile(`^[A-Za-z0-9:][A-Za-z0-9_.:-]{0,252}$`)
	userPattern      = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.@-]{0,63}$`)
	interfacePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,14}$`)
)

const interfaceExample = "an interface such as eth1, of up to 15 letters, digits, dots, dashes and underscores"

// Parse reads a hosts file, and checks it against a plan that has been verified.
// The error has a line for each mistake.
func Parse(name string, data []byte, p *plan.Plan) (*Rack, error) {
	mistakes := &textfile.Mistakes{File: name}
	root := readRoot(data, mistakes)
	if root.node == nil {
		return nil, mistakes.Err()
	}
	top := root.fields("version", "install", "files", "cycles", "flows", "lead", "agent_flags", "user", "ptp",
		"port_settings", "hosts")
	top["version"].number(version, 1, version)
	r := &Rack{plan: p, file: name, placed: map[string]*device{},
		cycles: top["cycles"].number(0, 1, math.MaxInt32),
		flows:  top["flows"].boolean(),
		lead:   readLead(top["lead"]),
		files:  top["files"].words("[controller.py]"),
	}
	if err := r.run().CheckLength(); err != nil {
		top["cycles"].errorf("%v", err)
	}
	names := top["hosts"].entries()
	defaults := readSettings(top, host{management: r.readPTP(top["ptp"], names)})
	known := map[string]*device{}
	for _, d := range devices(p) {
		known[d.name] = d
	}
	for _, e := range names {
		r.readHost(e, defaults, known)
	}
	r.checkPlaced(top["hosts"])
	r.checkCables(mistakes)
	r.checkSources(mistakes)
	if err := mistakes.Err(); err != nil {
		return nil, err
	}
	return r, nil
}

func readLead(e entry) time.Duration {
	w := e.scalar(anyText, "a time such as 30s")
	lead, err := units.ParseDuration(cmp.Or(w.text, "30s"))
	if err != nil {
		e.mistakes.Add(w.at, "lead: %.300v", err)
	} else if lead < time.Second || lead > 24*time.Hour {
		e.errorf("lead takes a time from 1s to a day, such as 30s, not %.60q", w.text)
	}
	return lead
}

// readPTP reads the ptp section, and returns the default management interface.
func (r *Rack) readPTP(e entry, hosts []entry) string {
	if e.node != nil && strings.EqualFold(e.node.Text, none) {
		return ""
	}
	if e.node == nil || e.node.Null {
		e.errorf(`ptp is missing; add "ptp: {grandmaster: HOST, interface: eth0}", ` +
			`or "ptp: none" if you keep CLOCK_TAI right yourself`)
		return ""
	}
	f := e.fields("grandmaster", "interface", "timestamping", "domain", "tai_offset")
	r.ptp = &ptp{
		grandmaster: f["grandmaster"].scalar(hostPattern, "a host, or external").text,
		hardware:    f["timestamping"].choice("hardware", "software") != "software",
		domain:      int(f["domain"].number(0, 0, 127)),
		taiOffset:   int(f["tai_offset"].number(37, 0, 1000)),
	}
	names := []string{external}
	for _, h := range hosts {
		names = append(names, h.key.text)
	}
	if leader := r.ptp.grandmaster; f["grandmaster"].node == nil {
		e.errorf("ptp has no grandmaster; name the host that the others follow, or write external")
	} else if leader != "" && !slices.Contains(names, leader) {
		f["grandmaster"].errorf("no host is named %q%s", leader, suggest.Hint(leader, names))
	}
	return cmp.Or(f["interface"].scalar(interfacePattern, interfaceExample).text, "eth0")
}

// reservedFlags are the agent's flags that the deployment sets itself.
var reservedFlags = []string{"--name", "--iface", "--start", "--cycles", "--record", "--keys", "--flows", "--state"}

// readSettings reads the keys that may appear both at the top level and under a host.
func readSettings(f map[string]entry, h host) host {
	h.install = cmp.Or(f["install"].scalar(anyText, "the path of a .deb or a program"), h.install)
	h.user = cmp.Or(f["user"].scalar(userPattern, "a user's name").text, h.user)
	h.portSettings = cmp.Or(f["port_settings"].choice("set", keep), h.portSettings)
	h.agentFlags = slices.Clone(h.agentFlags)
	for _, w := range f["agent_flags"].words(`[--metrics, ":9464"]`) {
		if flag, _, _ := strings.Cut(w.text, "="); slices.Contains(reservedFlags, flag) {
			f["agent_flags"].mistakes.Add(w.at, "the deployment sets %s itself; remove it here", flag)
		}
		h.agentFlags = append(h.agentFlags, w.text)
	}
	return h
}

func (r *Rack) readHost(e entry, defaults host, known map[string]*device) {
	if name := e.key.text; !hostPattern.MatchString(name) {
		e.errorf("a host's name has only letters, digits, dots, dashes and underscores, unlike %.70q", name)
	} else if slices.Contains([]string{"all", "ungrouped", "xtplan", external}, name) {
		e.errorf("%q has another meaning here or to Ansible; rename the host", name)
	}
	f := e.fields("address", "user", "port", "management", "mode", "install", "agent_flags", "port_settings",
		"switches", "nodes")
	h := readSettings(f, defaults)
	h.name = e.key.text
	h.address = cmp.Or(f["address"].scalar(addressPattern, "a host name or an IP address").text, h.name)
	h.port = int(f["port"].number(0, 1, math.MaxUint16))
	h.management = cmp.Or(f["management"].scalar(interfacePattern, interfaceExample).text, h.management)
	h.mode = f["mode"].choice("xdp", "tc")
	for _, other := range r.hosts {
		if other.address == h.address && other.port == h.port {
			e.errorf("%s has the address of %s; list all that a host carries under one name", h.name, other.name)
		}
	}
	r.hosts = append(r.hosts, &h)
	for _, d := range f["switches"].entries() {
		r.readDevice(d, &h, known, true)
	}
	for _, d := range f["nodes"].entries() {
		r.readDevice(d, &h, known, false)
	}
}

func (r *Rack) readDevice(e entry, h *host, known map[string]*device, isSwitch bool) {
	d := known[e.key.text]
	what := map[bool]string{true: "switch", false: "node"}[isSwitch]
	switch {
	case d == nil || d.isSwitch != isSwitch:
		names := slices.DeleteFunc(slices.Sorted(maps.Keys(known)), func(n string) bool {
			return known[n].isSwitch != isSwitch
		})
		e.errorf("the plan has no %s named %q%s", what, e.key.text, suggest.Hint(e.key.text, names))
		return
	case d.host != nil:
		e.errorf("%s is already on %s; remove one", d.name, d.host.name)
		return
	}
	d.host = h
	h.devices = append(h.devices, d)
	r.placed[d.name] = d
	var labels, missing []string
	for _, s := range d.ports {
		labels = append(labels, s.label)
	}
	missing = slices.Clone(labels)
	for _, port := range e.entries() {
		i := slices.Index(labels, port.key.text)
		if i < 0 {
			port.errorf("%s has no cable for %q%s", d.name, port.key.text, suggest.Hint(port.key.text, labels))
			continue
		}
		d.ports[i].iface = port.scalar(interfacePattern, interfaceExample)
		missing = slices.DeleteFunc(missing, func(label string) bool { return label == labels[i] })
	}
	if len(missing) > 0 {
		e.errorf("%s has no interface for %s; add, for example, %s: eth1",
			d.name, strings.Join(missing, ", "), yamlString(missing[0]))
	}
}
