package deploy

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"
)

// shipment is a file for a host, and the units that must stop when it changes.
type shipment struct {
	src, dest string
	units     []string
	sum       string // SHA-256, once it is packed
}

// inventory holds no name from the topology, only their safe forms, so Jinja
// never gets to read one.
func (b *builder) inventory(w io.Writer, shipments map[*host][]shipment) error {
	run := b.run()
	var length time.Duration
	if b.cycles > 0 {
		length = max(time.Second, time.Duration(b.cycles)*run.Tick())
	}
	packages := []string{"iproute2"}
	if b.ptp != nil {
		packages = append(packages, "linuxptp")
	}
	fmt.Fprintf(w, "# Written by xtplan deploy, which replaces it.\nxtplan:\n  vars:\n")
	fmt.Fprintf(w, "    xtplan_run: %q\n", digest(fmt.Sprint(run.Plan, b.cycles, b.flows))[:16])
	fmt.Fprintf(w, "    xtplan_lead_s: %d\n    xtplan_length_s: %d\n", b.lead/time.Second, length/time.Second)
	fmt.Fprintf(w, "    xtplan_ptp: %t\n    xtplan_packages: %s\n", b.ptp != nil, yamlList(packages))
	fmt.Fprintf(w, "    xtplan_become: \"{{ ansible_user | default('') != 'root' }}\"\n  hosts:\n")
	for _, h := range b.hosts {
		fmt.Fprintf(w, "    %q:\n      ansible_host: %q\n", h.name, h.address)
		if h.user != "" {
			fmt.Fprintf(w, "      ansible_user: %q\n", h.user)
		}
		if h.port != 0 {
			fmt.Fprintf(w, "      ansible_port: %d\n", h.port)
		}
		program := b.programs[b.source(h.install)]
		fmt.Fprintf(w, "      xtplan_program: %q\n      xtplan_deb: %t\n", program, path.Ext(program) == ".deb")
		fmt.Fprintf(w, "      xtplan_switches: %s\n", yamlList(b.units(h, true)))
		fmt.Fprintf(w, "      xtplan_agents: %s\n      xtplan_files:\n", yamlList(b.units(h, false)))
		for _, s := range shipments[h] {
			fmt.Fprintf(w, "        - {dest: %q, sum: %q, units: %s}\n", s.dest, s.sum+" "+s.dest, yamlList(s.units))
		}
		var held []string
		for _, d := range h.devices {
			if slices.Contains(b.signers, d.name) {
				held = append(held, fmt.Sprintf("{src: %q, dest: %q}", keyFile(d.name), etc+keyFile(d.name)))
			}
		}
		fmt.Fprintf(w, "      xtplan_keys: [%s]\n", strings.Join(held, ", "))
	}
	return nil
}

func yamlList(words []string) string {
	if len(words) == 0 {
		return "[]"
	}
	return `["` + strings.Join(words, `", "`) + `"]`
}

// active lists what runs on a host. A spare that the plan does not use keeps its cables, and has no agent.
func (b *builder) active(h *host) []*device {
	return slices.DeleteFunc(slices.Clone(h.devices), func(d *device) bool {
		return !d.isSwitch && !slices.Contains(b.agents, d.name)
	})
}

func (b *builder) units(h *host, ofSwitches bool) (units []string) {
	for _, d := range b.active(h) {
		if d.isSwitch == ofSwitches {
			units = append(units, d.unit())
		}
	}
	return units
}
