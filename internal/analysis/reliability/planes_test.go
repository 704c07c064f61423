package reliability_test

import (
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/reliability"
)

func TestANodeThatIsCutOffCountsAsFailed(t *testing.T) {
	q := perHour(1e-4)
	const onA, onB = ": {at: x, planes: [A]}", ": {at: x, planes: [B]}"
	const switches = single + twoPlanes + "failure_rates: {switches: 1e-4}"
	for name, c := range map[string]struct {
		text  string
		edits []string
		want  float64
	}{
		"the only sensor's switch":   {switches, []string{"s: x", "s" + onA}, q},
		"the only actuator's switch": {switches, []string{"a: x", "a" + onB}, q},
		"one actuator's cable, and another actuator": {
			triple + "failure_rates: {except: {a1+x: 1e-4, a2: {crash: 1e-4}}}", []string{"a1: x", "a1" + onB}, q * q,
		},
		"loss on the one plane": {
			single + twoPlanes + "assume: {frame_loss: 1e-12}", []string{"a: x", "a" + onB}, anyOf(2*3600, 1e-12),
		},
	} {
		h := bound(t, route(t, c.text, c.edits...), reliability.Options{Relative: 1e-3, Proved: true}).Hour
		if h.Low > c.want*1.001 || h.High < c.want*0.999 || h.High > h.Low*1.01 {
			t.Errorf("%s: the bounds %v do not enclose %g tightly", name, h, c.want)
		}
	}
}

func TestTheProofDoesNotCoverAByzantineSensorBesideOneThatIsCutOff(t *testing.T) {
	const rates = "failure_rates: {except: {s1+x: 1e-4, s2: {byzantine: 1e-4}}}"
	o, both := reliability.Options{Proved: true}, perHour(1e-4)*perHour(1e-4)
	if h := bound(t, route(t, triple+rates, "s1: x", "s1: {at: x, planes: [A]}"), o).Hour; h.High < both*0.999 {
		t.Errorf("the upper bound is %g, below the %g of both faults together", h.High, both)
	}
	if h := bound(t, route(t, triple+rates), o).Hour; h.High > both/100 {
		t.Errorf("with a second cable, the upper bound is still %g", h.High)
	}
}
