package deploy

import (
	"slices"
	"strings"
)

// keep is the value of port_settings that leaves a host's interfaces as they are.
const keep = "keep"

// portFlags returns the flags that name a switch or a node and its interfaces.
func (b *builder) portFlags(d *device, iface func(*devicePort) string) []string {
	return append([]string{"--name=" + d.name}, slices.DeleteFunc(b.flags(d, iface), func(flag string) bool {
		return !strings.HasPrefix(flag, "--port=") && !strings.HasPrefix(flag, "--iface=")
	})...)
}

// setPorts returns the shell commands that set a device's interfaces. The mode is its host's, or empty.
func (b *builder) setPorts(d *device, iface func(*devicePort) string, mode string) []string {
	flags := b.portFlags(d, iface)
	if d.host.portSettings == keep || len(flags) == 1 {
		return nil
	}
	if d.isSwitch && mode != "" {
		flags = append(flags, "--mode="+mode)
	}
	return []string{"xtplan deploy ports " + etcDir + planFile + " " + shellWords(flags)}
}

// doctorArgs returns the arguments of 'xtplan doctor' for each switch and agent, quoted for the shell.
func (b *builder) doctorArgs(h *host) (all []string) {
	for _, d := range b.activeDevices(h) {
		all = append(all, shellWords(b.portFlags(d, d.iface)))
	}
	return all
}
