package doctor

import (
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/xtplan/xtplan/internal/ops/ports"
)

// switchUse says in which mode the named switch runs, or will run, as far as that is known.
func (e *hostCheck) switchUse(name string) ports.Use {
	if s := e.loadedSwitches.named(name); s != nil {
		return ports.UseInMode(string(s.Mode))
	}
	if name != "" && slices.ContainsFunc(e.ports, func(p *port) bool { return p.xdpKnown && !p.nativeXDP }) {
		return ports.TCSwitch
	}
	return ports.AnySwitch
}

// wants returns what the plan assumes of each port, or nil without a plan and a name.
func (e *hostCheck) wants() map[string]ports.Want {
	if e.role == anyRole {
		return nil
	}
	wants, _ := ports.Wants(e.Plan, e.Name, e.switchUse(e.Name)) // chooseRole has checked the name
	return wants
}

func (e *hostCheck) checkSettings(p *port, wants map[string]ports.Want) []Finding {
	want, planned := wants[p.Port]
	command := ""
	switch {
	case planned:
		file, _ := filepath.Abs(e.PlanFile) // It fails only without a working folder.
		command = p.setCommand(file, want.Use)
	case p.role == nodeRole:
		want.Use = ports.Node
	default:
		want.Use = e.switchUse(p.owner)
	}
	state, err := ports.Read(p.iface, want)
	if err != nil {
		return []Finding{finding("port", Unknown, "the settings of %s cannot be read: %v", p.iface, err).
			remedy("run doctor again")}
	}
	_, err = exec.LookPath("ethtool")
	return p.settingFindings(ports.Check(state, want), command, err == nil)
}
