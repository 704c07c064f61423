package deploy

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"
)

// hostFile is a file to copy to a host, with the units that must be stopped or reloaded when it changes.
type hostFile struct {
	src, dest string
	units     []string
	sum       string // the SHA-256, which pack sets
}

// inventory writes Ansible's inventory. It holds only the safe forms of the topology's names,
// so that Jinja never evaluates a name as a template.
func (b *builder) inventory(w io.Writer, hostFiles map[*host][]hostFile) error {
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
		for _, s := range hostFiles[h] {
			fmt.Fprintf(w, "        - {dest: %q, sum: %q, units: %s}\n", s.dest, s.sum+" "+s.dest, yamlList(s.units))
		}
		var keyEntries []string
		for _, d := range h.devices {
			if slices.Contains(b.signers, d.name) {
				keyEntries = append(keyEntries,
					fmt.Sprintf("{src: %q, dest: %q}", keyFile(d.name), etcDir+keyFile(d.name)))
			}
		}
		fmt.Fprintf(w, "      xtplan_keys: [%s]\n", strings.Join(keyEntries, ", "))
	}
	return nil
}

func yamlList(words []string) string {
	if len(words) == 0 {
		return "[]"
	}
	return `["` + strings.Join(words, `", "`) + `"]`
}

// activeDevices lists the switches and agents that run on a host. An unused spare has cables but no agent.
func (b *builder) activeDevices(h *host) []*device {
	return slices.DeleteFunc(slices.Clone(h.devices), func(d *device) bool {
		return !d.isSwitch && !slices.Contains(b.agents, d.name)
	})
}

func (b *builder) units(h *host, ofSwitches bool) (units []string) {
	for _, d := range b.activeDevices(h) {
		if d.isSwitch == ofSwitches {
			units = append(units, d.unit())
		}
	}
	return units
}
