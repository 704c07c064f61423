package doctor

import (
	"testing"

	"github.com/xtplan/xtplan/internal/ops/ports"
	nicsettings "github.com/xtplan/xtplan/internal/sys/nic"
)

func TestARemedyNeedsNoMissingProgram(t *testing.T) {
	p := &port{End: End{"it's@A", "3"}, role: switchRole, nic: nic{iface: "eth1"}}
	command := p.setCommand("/my plans/p.json", ports.TCSwitch)
	if want := `xtplan deploy ports '/my plans/p.json' '--name=it'\''s@A' --port 3=eth1 --mode tc`; command != want {
		t.Errorf("the command is %s, want %s", command, want)
	}
	state := ports.State{Settings: nicsettings.Settings{
		Name: "eth1", MTU: 1500, Pause: &nicsettings.Pause{},
		Offloads: map[string]nicsettings.Offload{"rx-fcs": {On: true}},
	}}
	differences := ports.Check(state, ports.Want{})
	for hasEthtool, want := range map[bool]string{true: "ethtool -K eth1 rx-fcs off", false: command} {
		got := p.settingFindings(differences, command, hasEthtool)
		if len(got) != 1 || got[0].Level != Failure || got[0].Remedy != want {
			t.Errorf("with ethtool %t: want a failure with the remedy %s, got %+v", hasEthtool, want, got)
		}
	}
	p.role = anyRole
	if got := p.settingFindings(differences, "", false); got[0].Level != Warning || got[0].Remedy == "" {
		t.Errorf("without a role: want a warning with a remedy, got %+v", got)
	}
}
