package doctor

import (
	"regexp"
	"strings"

	"github.com/xtplan/xtplan/internal/ops/ports"
)

// settingFindings words the differences between a port and the model. The command corrects them all, and
// is empty without a plan. It is the remedy where there is no other, or where that needs a missing ethtool.
func (p *port) settingFindings(differences []ports.Finding, command string, hasEthtool bool) (all []Finding) {
	for _, d := range differences {
		f := Finding{Check: d.Check, Level: Level(d.Level), Message: d.Message, Remedy: d.Remedy}
		if f.Level == Failure {
			f.Level = p.role.unmetLevel()
		}
		unusable := d.Remedy == "" || !hasEthtool && strings.HasPrefix(d.Remedy, "ethtool ")
		if d.Correctable() && unusable && command != "" {
			f.Remedy = command
		}
		all = append(all, f)
	}
	return all
}

// setCommand returns the shell command that sets the port as planned.
func (p *port) setCommand(planFile string, use ports.Use) string {
	words := []string{"xtplan", "deploy", "ports", planFile, "--name=" + p.Name, p.flag(), p.Port + "=" + p.iface}
	if mode := map[ports.Use]string{ports.XDPSwitch: "xdp", ports.TCSwitch: "tc"}[use]; mode != "" {
		words = append(words, "--mode", mode)
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_@=:/.,+-]+$`)
