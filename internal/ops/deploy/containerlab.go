package deploy

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// containerlab gives each switch and agent a container of its own, whatever the
// hosts file says, with port n or the nth plane on eth<n>.
func (b *builder) containerlab(w io.Writer) error {
	fmt.Fprintf(w, "# XTPLAN_START=$(($(date +%%s) + 60)) sudo -E containerlab deploy -t %s\n", clabFile)
	fmt.Fprintf(w, "name: %q\ntopology:\n  defaults:\n    kind: linux\n    image: debian:12-slim\n    cmd: "+
		"sleep infinity\n  nodes:\n", safeName(b.plan.Topology.Name))
	program := b.programs[b.source(b.hosts[0].install)]
	for _, h := range b.hosts {
		for _, d := range b.active(h) {
			script := "containerlab/" + containerName(d) + ".sh"
			b.write(script, 0o644, func(w io.Writer) error {
				return b.containerScript(w, d, path.Ext(program) == ".deb")
			})
			binds := []string{
				program + ":/opt/xtplan:ro", planFile + ":" + etc + planFile + ":ro", script + ":/start.sh:ro",
			}
			if !d.isSwitch {
				binds = append(binds, "records:/records")
				for _, s := range b.extras {
					binds = append(binds, s.src+":"+s.dest+":ro")
				}
			}
			if slices.Contains(b.signers, d.name) {
				binds = append(binds, keyFile(d.name)+":"+etc+keyFile(d.name)+":ro")
			}
			fmt.Fprintf(w, "    %s:\n      binds: %s\n      env: {XTPLAN_START: \"${XTPLAN_START}\"}\n      exec: "+
				"[\"sh /start.sh\"]\n", containerName(d), yamlList(binds))
		}
	}
	fmt.Fprintln(w, "  links:")
	for _, c := range b.cables() {
		if near, far := b.placed[c.a.device], b.placed[c.b.device]; b.contained(c.b.device) {
			// The default MTU of 9,500 is too much for XDP on a veth.
			fmt.Fprintf(w, "    - {endpoints: %s, mtu: 1500}\n", yamlList([]string{
				containerName(near) + ":" + b.containerPort(near, near.towards(far.name)),
				containerName(far) + ":" + b.containerPort(far, far.towards(near.name))}))
		}
	}
	return nil
}

func containerName(d *device) string { return d.kind() + "-" + d.id() }

func (b *builder) contained(name string) bool {
	return strings.Contains(name, "@") || slices.Contains(b.agents, name)
}

func (b *builder) containerPort(d *device, s *socket) string {
	if !b.contained(s.peer) {
		return none
	}
	return fmt.Sprint("eth", slices.Index(d.sockets, s)+1)
}

func (b *builder) containerScript(w io.Writer, d *device, deb bool) error {
	install := "ln -sf /opt/xtplan /usr/bin/xtplan"
	if deb {
		install = "dpkg -i /opt/xtplan"
	}
	words := shellWords(append([]string{etc + planFile, "--name=" + d.name}, b.flags(d, func(s *socket) string {
		return b.containerPort(d, s)
	})...))
	fmt.Fprintf(w, "set -eu\n%s\n", install)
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
