package deploy

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// containerlab writes a containerlab topology. Each switch and agent gets its own container,
// regardless of the hosts file, with its nth cable, by port number or plane, on eth<n>.
func (b *builder) containerlab(w io.Writer) error {
	fmt.Fprintf(w, "# XTPLAN_START=$(($(date +%%s) + 60)) sudo -E containerlab deploy -t %s\n", clabFile)
	fmt.Fprintf(w, "name: %q\n", safeName(b.plan.Topology.Name))
	fmt.Fprint(w, "topology:\n  defaults:\n    kind: linux\n    image: debian:12-slim\n    cmd: sleep infinity\n")
	fmt.Fprintln(w, "  nodes:")
	program := b.programs[b.source(b.hosts[0].install)]
	for _, h := range b.hosts {
		for _, d := range b.activeDevices(h) {
			script := "containerlab/" + containerName(d) + ".sh"
			b.write(script, 0o644, func(w io.Writer) error {
				return b.containerScript(w, d, path.Ext(program) == ".deb")
			})
			binds := []string{
				program + ":/opt/xtplan:ro", planFile + ":" + etcDir + planFile + ":ro", script + ":/start.sh:ro",
			}
			if !d.isSwitch {
				binds = append(binds, "records:/records")
				for _, s := range b.extras {
					binds = append(binds, s.src+":"+s.dest+":ro")
				}
			}
			if slices.Contains(b.signers, d.name) {
				binds = append(binds, keyFile(d.name)+":"+etcDir+keyFile(d.name)+":ro")
			}
			fmt.Fprintf(w, "    %s:\n      binds: %s\n", containerName(d), yamlList(binds))
			fmt.Fprint(w, "      env: {XTPLAN_START: \"${XTPLAN_START}\"}\n      exec: [\"sh /start.sh\"]\n")
		}
	}
	fmt.Fprintln(w, "  links:")
	for _, c := range b.cables() {
		if near, far := b.placed[c.a.device], b.placed[c.b.device]; b.hasContainer(c.b.device) {
			// The default MTU of 9,500 is too large for XDP on a veth.
			fmt.Fprintf(w, "    - {endpoints: %s, mtu: 1500}\n", yamlList([]string{
				containerName(near) + ":" + b.containerPort(near, near.portTo(far.name)),
				containerName(far) + ":" + b.containerPort(far, far.portTo(near.name))}))
		}
	}
	return nil
}

func containerName(d *device) string { return d.kind() + "-" + d.id() }

func (b *builder) hasContainer(name string) bool {
	return strings.Contains(name, "@") || slices.Contains(b.agents, name)
}

func (b *builder) containerPort(d *device, s *devicePort) string {
	if !b.hasContainer(s.peer) {
		return none
	}
	return fmt.Sprint("eth", slices.Index(d.ports, s)+1)
}

func (b *builder) containerScript(w io.Writer, d *device, deb bool) error {
	install := "ln -sf /opt/xtplan /usr/bin/xtplan"
	if deb {
		install = "dpkg -i /opt/xtplan"
	}
	flags := b.flags(d, func(s *devicePort) string { return b.containerPort(d, s) })
	words := shellWords(append([]string{etcDir + planFile, "--name=" + d.name}, flags...))
	fmt.Fprintf(w, "set -eu\n%s\n", install)
	for _, command := range b.setPorts(d, func(s *devicePort) string { return b.containerPort(d, s) }, "") {
		fmt.Fprintln(w, command)
	}
	if d.guarded {
		fmt.Fprintf(w, "setsid xtplan guard %s >/var/log/xtplan-guard.log 2>&1 &\n", words)
		return nil
	}
	if d.isSwitch {
		fmt.Fprintf(w, "xtplan switch load %s\n", words)
		return nil
	}
	fmt.Fprintf(w, "run=/records/${XTPLAN_START:?give the start, in seconds since 1970}\nmkdir -p \"$run\"\n")
	fmt.Fprintf(w, "setsid xtplan agent %s --start=\"$XTPLAN_START\" --record=\"$run/%s.jsonl\" "+
		">\"$run/%[2]s.log\" 2>&1 &\n", words, d.id())
	return nil
}
