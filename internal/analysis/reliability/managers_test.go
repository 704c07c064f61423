package reliability_test

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/reliability"
)

func TestManagersChangeATasksReliabilityOnlyIfGuardsVoteForIt(t *testing.T) {
	const rates = "failure_rates: {nodes: {crash: 1e-3}, switches: 1e-4}\n"
	const managers = "managers: {nodes: [r1, r2, r3], requesters: [s1, s2, s3]"
	plain := bound(t, route(t, triple+rates), reliability.Options{})
	managed := bound(t, route(t, triple+rates+managers+"}"), reliability.Options{})
	if plain.Hour != managed.Hour || plain.Hour.Low == 0 {
		t.Errorf("the bounds are %v with managers, and %v without", managed.Hour, plain.Hour)
	}
	guarded := route(t, triple+rates+managers+", guarded: [a1]}")
	_, err := reliability.Task(t.Context(), guarded, 0, reliability.Options{})
	if err == nil || !strings.Contains(err.Error(), "guards vote for a1") {
		t.Errorf("a guarded actuator gave %v", err)
	}
}
