package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/plan"
)

func init() {
	register("traffic",
		"bytes that a replica receives, and that all nodes send (CrossTalk, Figure 13; IGOR, Figure 7)", traffic)
}

func traffic(ctx context.Context, s settings) (*result, error) {
	r := &result{}
	if err := plotReceived(ctx, s, r); err != nil {
		return nil, err
	}
	return r, plotSent(ctx, r)
}

func plotReceived(ctx context.Context, s settings, r *result) error {
	const panel = "into a replica, per plane and sensor"
	fig := r.figure("traffic-received", "faults tolerated", "kB per cycle")
	for x, t := range tolerances {
		fig.categories = append(fig.categories, t.String())
		b, err := crossTalkTestbed("station", t, s.random())
		if err != nil {
			return err
		}
		sensors := len(b.task().Sensors)
		kB := map[string]float64{}
		for _, protocol := range crossTalkProtocols {
			p, err := b.route(ctx, protocol, sensors)
			if err != nil {
				return err
			}
			intoReplica := func(l planner.Load) bool { return l.To == "replica1" && strings.HasSuffix(l.From, "@A") }
			kB[string(protocol)] = kBPerCycle(p, intoReplica) / float64(sensors)
			fig.add(panel, string(protocol), float64(x), kB[string(protocol)])
		}
		for _, other := range []string{"sm", "igor"} {
			r.addFinding(fmt.Sprintf("%s over crosstalk, %s", other, t), formatRatios(kB[other]/kB["crosstalk"]),
				map[tolerance]string{{2, 1}: "12.83×"}[t])
		}
	}
	return nil
}

func plotSent(ctx context.Context, r *result) error {
	const panel = "from all nodes"
	fig := r.figure("traffic-sent", "faults tolerated", "kB per cycle", "f=1", "f=2")
	for x, faults := range fig.categories {
		b, err := igorTestbed(x + 1)
		if err != nil {
			return err
		}
		b.task().WCET = 12 * ms
		for _, protocol := range igorProtocols {
			p, err := b.route(ctx, protocol, paperSensors)
			if err != nil {
				return err
			}
			fromNode := func(l planner.Load) bool { return !strings.Contains(l.From, "@") }
			fig.add(panel, string(protocol), float64(x), kBPerCycle(p, fromNode))
		}
		best := string(bestAgreeFirst(x + 1))
		r.addFinding(fmt.Sprintf("igor over %s, sent, %s", best, faults),
			formatRatios(fig.ys(panel, "igor")[x]/fig.ys(panel, best)[x]), "slightly more")
	}
	return nil
}

// kBPerCycle sums the traffic on the cables that include selects, with every message at its maximum size.
func kBPerCycle(p *plan.Plan, include func(planner.Load) bool) (kB float64) {
	for _, l := range planner.Loads(p) {
		if include(l) {
			kB += l.Percent / 100 * float64(l.Rate) / 8e3 * p.Tasks[0].Period.Seconds()
		}
	}
	return kB
}
