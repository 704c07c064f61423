package deploy

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// cableEnd is where a cable is plugged in. Equipment that is on no host has only a device and a port.
type cableEnd struct{ host, iface, device, port string }

type cable struct {
	kind string // "cable" for copper or fibre; otherwise "veth" or "none"
	a, b cableEnd
}

// iface returns a port's interface. A veth is named after its two devices, so that other edits
// of the hosts file do not rename it.
func (d *device) iface(s *devicePort) string {
	if s.iface.text != veth {
		return s.iface.text
	}
	side := "a"
	if d.name > s.peer {
		side = "b"
	}
	return "xt" + digest(min(d.name, s.peer) + "\n" + max(d.name, s.peer))[:10] + side
}

// cables lists each cable once, starting at a switch, in the order of the hosts.
func (r *Rack) cables() (all []cable) {
	done := map[string]bool{}
	for _, h := range r.hosts {
		for _, d := range h.devices {
			if !d.isSwitch {
				continue
			}
			done[d.name] = true
			for _, s := range d.ports {
				if !done[s.peer] {
					all = append(all, r.cable(d, s))
				}
			}
		}
	}
	return all
}

func (r *Rack) cable(d *device, s *devicePort) cable {
	_, plane, _ := strings.Cut(d.name, "@")
	c := cable{"cable", cableEnd{d.host.name, d.iface(s), d.name, s.port}, cableEnd{device: s.peer, port: plane}}
	if far := r.placed[s.peer]; far != nil {
		back := far.portTo(d.name)
		c.b = cableEnd{far.host.name, far.iface(back), far.name, back.port}
	}
	if s.iface.text == veth || s.iface.text == none {
		c.kind = s.iface.text
	}
	return c
}

func (r *Rack) connectedCables() []cable {
	return slices.DeleteFunc(r.cables(), func(c cable) bool { return c.kind == none })
}

// Cables returns the number of physical cables to plug in.
func (r *Rack) Cables() int {
	return len(slices.DeleteFunc(r.connectedCables(), func(c cable) bool { return c.kind == veth }))
}

func (r *Rack) wiringCSV(w io.Writer) error {
	rows := [][]string{{
		"number", "kind",
		"from_host", "from_interface", "from_device", "from_port",
		"to_host", "to_interface", "to_device", "to_port",
	}}
	for i, c := range r.connectedCables() {
		rows = append(rows, []string{
			fmt.Sprint(i + 1), c.kind,
			c.a.host, c.a.iface, c.a.device, c.a.port,
			c.b.host, c.b.iface, c.b.device, c.b.port,
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (r *Rack) wiringText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "cable\tfrom\tto\tjoins")
	for i, c := range r.connectedCables() {
		from := c.a.host + ":" + c.a.iface
		to := c.b.host + ":" + c.b.iface
		if c.kind == veth {
			from, to = "inside "+c.a.host, "(nothing to plug in)"
		} else if c.b.host == "" {
			to = "(its own equipment)"
		}
		fmt.Fprintf(table, "%d\t%s\t%s\t%s port %s and %s port %s\n",
			i+1, from, to, c.a.device, c.a.port, c.b.device, c.b.port)
	}
	return table.Flush()
}
