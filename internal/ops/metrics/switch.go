package metrics

import (
	"strconv"

	"github.com/xtplan/xtplan/dataplane"
)

var (
	switchInfo   = Family{"xtplan_switch_info", Gauge, "A loaded switch, and its mode."}
	switchPortUp = Family{
		"xtplan_switch_port_up", Gauge, "0 if 'xtplan switch status' reports a problem with the port.",
	}
	switchFrames = Family{
		"xtplan_switch_frames_total", Counter, "Frames that came in since the switch was first loaded.",
	}
	ruleFrames = Family{
		"xtplan_switch_rule_frames_total", Counter, "Frames that matched a rule since its table was loaded.",
	}
)

// Switch returns the samples of one switch.
func Switch(s dataplane.Status) (samples []Sample) {
	add := func(f Family, value uint64, labels ...string) {
		samples = append(samples, Sample{
			Family: f,
			Labels: Labels(append([]string{"switch", s.Name}, labels...)...),
			Value:  float64(value),
		})
	}
	add(switchInfo, 1, "mode", string(s.Mode))
	for _, p := range s.Ports {
		var up uint64
		if p.Problem == "" {
			up = 1
		}
		add(switchPortUp, up, "port", strconv.Itoa(p.Port), "interface", p.Interface)
	}
	add(switchFrames, s.Totals.Forwarded, "verdict", "forwarded")
	add(switchFrames, s.Totals.NotVL, "verdict", "not_vl")
	add(switchFrames, s.Totals.NoRule, "verdict", "no_rule")
	add(switchFrames, s.Totals.BadType, "verdict", "bad_type")
	add(switchFrames, s.Totals.BadLength, "verdict", "bad_length")
	add(switchFrames, s.Totals.OverRate, "verdict", "over_rate")
	add(switchFrames, s.Totals.Duplicates, "verdict", "duplicate")
	add(switchFrames, s.Totals.OutsideWindow, "verdict", "outside_window")
	add(switchFrames, s.Totals.OverCount, "verdict", "over_count")
	add(switchFrames, s.Totals.Stale, "verdict", "stale")
	for _, r := range s.Rules {
		port, vl := strconv.Itoa(r.In), strconv.Itoa(int(r.VL))
		add(ruleFrames, r.Forwarded, "port", port, "vl", vl, "verdict", "forwarded")
		add(ruleFrames, r.OverRate, "port", port, "vl", vl, "verdict", "over_rate")
		add(ruleFrames, r.Malformed, "port", port, "vl", vl, "verdict", "malformed")
		if r.Gate.Frames > 0 {
			add(ruleFrames, r.OutsideWindow, "port", port, "vl", vl, "verdict", "outside_window")
			add(ruleFrames, r.OverCount, "port", port, "vl", vl, "verdict", "over_count")
		}
		if r.MaxAge > 0 {
			add(ruleFrames, r.Stale, "port", port, "vl", vl, "verdict", "stale")
		}
		if r.Duplicates > 0 {
			add(ruleFrames, r.Duplicates, "port", port, "vl", vl, "verdict", "duplicate")
		}
	}
	return samples
}
