package deploy

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// end is where a cable is plugged in. Equipment that is on no host has only a device and a port.
type end struct{ host, iface, device, port string }

type cable struct {
	kind string // copper or fibre is "cable"; else veth, or none
	a, b end
}

// iface names a veth after its cable, so that other changes to the file leave it alone.
func (d *device) iface(s *socket) string {
	if s.iface.text != veth {
		return s.iface.text
	}
	side := "a"
	if d.name > s.peer {
		side = "b"
	}
	return "xt" + digest(min(d.name, s.peer) + "\n" + max(d.name, s.peer))[:10] + side
}

// cables lists each once, from its switch's end, in the order of the hosts.
func (r *Rack) cables() (all []cable) {
	done := map[string]bool{}
	for _, h := range r.hosts {
		for _, d := range h.devices {
			if !d.isSwitch {
				continue
			}
			done[d.name] = true
			for _, s := range d.sockets {
				if !done[s.peer] {
					all = append(all, r.cable(d, s))
				}
			}
		}
	}
	return all
}

func (r *Rack) cable(d *device, s *socket) cable {
	_, plane, _ := strings.Cut(d.name, "@")
	c := cable{"cable", end{d.host.name, d.iface(s), d.name, s.port}, end{device: s.peer, port: plane}}
	if far := r.placed[s.peer]; far != nil {
		back := far.towards(d.name)
		c.b = end{far.host.name, far.iface(back), far.name, back.port}
	}
	if s.iface.text == veth || s.iface.text == none {
		c.kind = s.iface.text
	}
	return c
}

func (r *Rack) plugged() []cable {
	return slices.DeleteFunc(r.cables(), func(c cable) bool { return c.kind == none })
}

// Cables counts those that someone must plug in.
func (r *Rack) Cables() int {
	return len(slices.DeleteFunc(r.plugged(), func(c cable) bool { return c.kind == veth }))
}

func (r *Rack) wiringCSV(w io.Writer) error {
	rows := [][]string{
		{
			"number", "kind", "from_host", "from_interface", "from_device", "from_port", "to_host", "to_interface",
			"to_device", "to_port",
		},
	}
	for i, c := range r.plugged() {
		rows = append(rows, []string{
			fmt.Sprint(i + 1), c.kind, c.a.host, c.a.iface, c.a.device, c.a.port, c.b.host, c.b.iface,
			c.b.device, c.b.port,
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (r *Rack) wiringText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "cable\tfrom\tto\tjoins")
	for i, c := range r.plugged() {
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
