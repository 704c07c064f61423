package planner_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/topologies"
)

// The digests pin the shipped topologies' plans, which have no services. A change that is meant to
// alter these plans must renew them.
func TestPlansWithoutManagersAreUntouchedByServices(t *testing.T) {
	for name, want := range map[string]string{
		"aircraft": "a73cbb21eeeeeab8",
		"capsule":  "f331524a979e2547",
		"station":  "6c20e4cb5a764841",
	} {
		source, _ := topologies.Source(name)
		sum := sha256.New()
		if err := route(t, parse(t, string(source)), planner.Options{}).Write(sum); err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%x", sum.Sum(nil)[:8]); got != want {
			t.Errorf("the plan of %s has the digest %s, want %s", name, got, want)
		}
	}
}

const managedRing = `
network: {rate: 1Gbps, switches: [a, b, c], links: [[a, b], [b, c], [c, a]]}
nodes: {s1: a, s2: b, s3: c, r1: a, r2: b, r3: c, x1: a, x2: b, x3: c}
tasks: [{name: loop, period: 50ms, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [x1, x2, x3]}]
managers: {nodes: [r1, r2, r3], requesters: [s1, s2, s3], period: 50ms}
`

func TestEverySwitchOfAManagedPlanHasAGuardOnItsLastPort(t *testing.T) {
	for _, text := range []string{
		managedRing,
		"tolerate: {switches: 0}" + managedRing,
		"tolerate: {switches: 2}" + managedRing,
		strings.Replace(managedRing, "name: loop", "name: loop, protocol: igor, spares: [x1]", 1),
		strings.Replace(managedRing, "period: 50ms}", "guarded: [x1], headroom: 1ms}", 1),
	} {
		for _, sw := range route(t, parse(t, text), planner.Options{}).Switches {
			last := sw.Ports[len(sw.Ports)-1].Peer
			if last != servicespec.GuardName(sw.Name) || servicespec.SwitchOf(last) != sw.Name {
				t.Errorf("the last port of %s leads to %s in%s", sw.Name, last, text)
			}
		}
	}
}

func TestAManagersPeriodMustBeLongerThanTheirAgreement(t *testing.T) {
	topo := parse(t, strings.Replace(managedRing, "period: 50ms}", "period: 1ms}", 1))
	if _, err := planner.Route(t.Context(), topo, planner.Options{}); !errors.Is(err, planner.ErrPeriodTooShort) {
		t.Error(err)
	}
}
