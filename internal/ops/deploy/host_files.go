package deploy

import (
	"fmt"
	"io"
	"path"
	"slices"
)

const (
	etcDir   = "/etc/xtplan/"
	unitsDir = "/etc/systemd/system/"
	filesDir = "/usr/local/lib/xtplan/"
	stateDir = "/var/lib/xtplan/state/"
)

// writeHostFiles writes the files that are specific to a host, and lists all files that the host gets, except keys.
func (b *builder) writeHostFiles(h *host) []hostFile {
	switches, agents := b.units(h, true), b.units(h, false)
	both := slices.Concat(agents, switches)
	all := []hostFile{
		{src: planFile, dest: etcDir + planFile, units: append([]string{"xtplan-links.service"}, both...)},
		sharedUnit("xtplan-links.service", nil),
		b.writeHostFile(h, etcDir+"links.sh", append([]string{"xtplan-links.service"}, both...),
			fromTemplate("links.sh", b.links(h))),
		b.writeHostFile(h, etcDir+"doctor.sh", nil, fromTemplate("doctor.sh", b.doctorArgs(h))),
	}
	if len(switches) > 0 && b.managers() != nil {
		all = append(all, sharedUnit("xtplan-guard@.service", switches), sharedUnit("xtplan-guarded@.service", nil))
	} else if len(switches) > 0 {
		all = append(all, sharedUnit("xtplan-switch@.service", switches))
	}
	if len(agents) > 0 {
		all = append(all, sharedUnit("xtplan-agent@.service", agents))
		for _, s := range b.extras {
			s.units = agents
			all = append(all, s)
		}
	}
	for _, d := range b.activeDevices(h) {
		flags, units := b.flags(d, d.iface), []string{d.unit()}
		if d.isSwitch && h.mode != "" {
			flags = append(flags, "--mode="+h.mode)
		}
		all = append(all, b.writeHostFile(h, etcDir+d.kind()+"/"+d.id()+".env", units, func(w io.Writer) error {
			_, err := fmt.Fprintf(w, "XTPLAN_NAME=%s\nXTPLAN_FLAGS=%s\n",
				doubleQuoted(d.name), doubleQuoted(unitWords(flags)))
			return err
		}))
	}
	return append(all, b.clock(h)...)
}

func sharedUnit(name string, units []string) hostFile {
	return hostFile{src: "units/" + name, dest: unitsDir + name, units: units}
}

func (b *builder) writeHostFile(h *host, dest string, units []string, fill func(io.Writer) error) hostFile {
	src := path.Join("hosts", h.name, dest)
	b.write(src, 0o644, fill)
	return hostFile{src: src, dest: dest, units: units}
}

func fromTemplate(name string, data any) func(io.Writer) error {
	return func(w io.Writer) error { return render(w, name, data) }
}

// flags returns the flags of 'switch load', 'guard' or 'agent' that are the same in every run, except --name.
func (b *builder) flags(d *device, iface func(*devicePort) string) (flags []string) {
	for _, s := range d.ports {
		switch {
		case !d.isSwitch:
			flags = append(flags, "--iface="+s.port+"="+iface(s))
		case iface(s) != none:
			flags = append(flags, "--port="+s.port+"="+iface(s))
		case !slices.Contains(flags, "--partial"):
			flags = append(flags, "--partial")
		}
	}
	// The path holds the plan's digest, so that deploying another plan starts with an empty state.
	if d.guarded || slices.Contains(b.managers(), d.name) {
		flags = append(flags, "--state="+stateDir+b.digest+"/"+d.kind()+"-"+d.id())
	}
	if d.isSwitch {
		return flags
	}
	if b.cycles > 0 {
		flags = append(flags, fmt.Sprint("--cycles=", b.cycles))
	}
	if b.flows {
		flags = append(flags, "--flows")
	}
	if slices.Contains(b.signers, d.name) {
		flags = append(flags, "--keys="+etcDir+keyFile(d.name))
	}
	return append(flags, d.host.agentFlags...)
}

func (b *builder) links(h *host) any {
	var data struct {
		Veths      [][2]string
		Interfaces []string
		Commands   []string
	}
	for _, d := range b.activeDevices(h) {
		data.Commands = append(data.Commands, b.setPorts(d, d.iface, h.mode)...)
	}
	for _, c := range b.connectedCables() {
		if c.kind == veth && c.a.host == h.name {
			data.Veths = append(data.Veths, [2]string{c.a.iface, c.b.iface})
		}
		for _, e := range []cableEnd{c.a, c.b} {
			if e.host == h.name {
				data.Interfaces = append(data.Interfaces, e.iface)
			}
		}
	}
	return data
}

func (b *builder) clock(h *host) (all []hostFile) {
	if b.ptp == nil {
		return nil
	}
	data := map[string]any{
		"Interface": h.management, "Hardware": b.ptp.hardware, "Domain": b.ptp.domain, "TAIOffset": b.ptp.taiOffset,
		"Leads": b.ptp.grandmaster == h.name, "External": b.ptp.grandmaster == external,
		"Alone": len(b.hosts) == 1, "LimitNS": max(1, b.plan.Topology.Network.ClockSkew.Nanoseconds()/2),
	}
	units := []string{"xtplan-clock.service", "xtplan-ptp4l.service"}
	if b.ptp.hardware {
		units = append(units, "xtplan-phc2sys.service")
	}
	for _, name := range units {
		all = append(all, b.writeHostFile(h, unitsDir+name, units, fromTemplate(name, data)))
	}
	return append(all,
		b.writeHostFile(h, etcDir+"ptp4l.conf", units, fromTemplate("ptp4l.conf", data)),
		b.writeHostFile(h, etcDir+"clock.sh", units[:1], fromTemplate("clock.sh", data)))
}
