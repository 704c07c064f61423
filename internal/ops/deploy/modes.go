package deploy

import "slices"

// ForcesXDP reports whether the hosts file sets mode xdp on a host that has a switch.
func (r *Rack) ForcesXDP() bool {
	return slices.ContainsFunc(r.hosts, func(h *host) bool {
		return h.mode == "xdp" && slices.ContainsFunc(h.devices, func(d *device) bool { return d.isSwitch })
	})
}
