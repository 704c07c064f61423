package planner_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

func numbered(n int, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return strings.Join(items, ", ")
}

// sized returns a topology with identical tasks on a line of 8 switches. Each of its n nodes has every role.
func sized(f, n, tasks int, keys, more string) string {
	all := numbered(n, func(i int) string { return fmt.Sprint("n", i) })
	return fmt.Sprintf("tolerate: {nodes: %d}\nnetwork: {switches: [%s], links: [%s], rate: 1000Gbps}\n"+
		"nodes: {%s}\ntasks: [%s]\n%s", f,
		numbered(8, func(i int) string { return fmt.Sprint("s", i) }),
		numbered(7, func(i int) string { return fmt.Sprintf("[s%d, s%d]", i, i+1) }),
		numbered(n, func(i int) string { return fmt.Sprintf("n%d: s%d", i, i%8) }),
		numbered(tasks, func(i int) string {
			return fmt.Sprintf("{name: t%d, period: 1s, wcet: 1us, "+
				"sensors: [%s], replicas: [%[2]s], actuators: [%[2]s], %s}", i, all, keys)
		}), more)
}

func TestOversizedDesignsAreRefusedWithTheirCause(t *testing.T) {
	switches := numbered(2001, func(i int) string { return fmt.Sprint("s", i) })
	for want, text := range map[string]string{
		"there are 2001 switches on a plane; the limit is 2000": "network: {switches: [" + switches + "]}",

		"need 131584 virtual-link ids":                      sized(1, 256, 1, "", ""),
		`each switch at "s3" needs`:                         sized(1, 170, 1, "", ""),
		"under tc, the replicas would keep over 4000000":    sized(5, 16, 1, "protocol: tc", ""),
		"over all 2 tasks, the replicas would keep":         sized(4, 13, 2, "protocol: tc", ""),
		"under crosstalk, the nodes would receive 321 MiB":  sized(1, 5, 1, "state_bytes: 16777216", ""),
		"over all 3 tasks, the nodes would receive 289 MiB": sized(1, 3, 3, "state_bytes: 16777216", ""),
		"has a bag of 9us, so it sends over 100000 frames in": sized(1, 3, 1, "",
			"flows: [{name: v, from: n0, to: [n1], bag: 9us}]"),
		`over 100000 times the 9us of task "t0"`: strings.Replace(sized(1, 3, 2, "", ""), "period: 1s",
			"period: 9us", 1),
	} {
		topo, err := topology.Parse("test.yaml", []byte(text))
		if err == nil {
			_, err = planner.Route(t.Context(), topo, planner.Options{})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestPlanEditedPastALimitIsUnsafe(t *testing.T) {
	p := route(t, parse(t, sized(1, 4, 1, "", "")), planner.Options{})
	p.Tasks[0].Rounds[0].Bytes = 64 << 20
	if result := verify.Plan(p); !result.Unsafe() || !strings.Contains(result.Err().Error(), "the limit is 256 MiB") {
		t.Errorf("got %v", result.Err())
	}
}

func TestRouteWithNothingToPlaceStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := planner.Route(ctx, parse(t, sized(1, 3, 1, "protocol: sm", "")), planner.Options{})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
