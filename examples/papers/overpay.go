package main

import (
	"context"
	"fmt"
)

func init() {
	register("gbb-cost", "values that GBB and S-GBB send and store (Do Not Overpay, Figures 2 and 3)", gbbCost)
	register("checking", "how soon the model checker's bounds close (Do Not Overpay, Figure 4)", checkerConvergence)
	register("gbb-failure", "how likely GBB and S-GBB are to fail (Do Not Overpay, Figure 5)", gbbFailure)
}

// valuesInRange returns the integers from from to to, or only ifQuick in a quick run.
func (s settings) valuesInRange(from, to, ifQuick int) (numbers []int) {
	if s.steps == quick.steps {
		return []int{ifQuick}
	}
	for n := from; n <= to; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

func gbbCost(ctx context.Context, s settings) (*result, error) {
	r := &result{}
	sent := r.figure("gbb-sent", "nodes", "values sent")
	stored := r.figure("gbb-stored", "nodes", "values stored")
	sent.logY, stored.logY = true, true
	for _, rounds := range s.valuesInRange(1, 4, 4) {
		panel := fmt.Sprintf("R=%d", rounds)
		for _, nodes := range s.valuesInRange(4, 10, 8) {
			var answers [2]reliabilityReport
			for i, protocol := range []string{"gbb", "s-gbb"} {
				var err error
				answers[i], err = runReliability(ctx, "--protocol %s --nodes %d --rounds %d --steps 1",
					protocol, nodes, rounds)
				if err != nil {
					return nil, err
				}
				sent.add(panel, protocol, float64(nodes), answers[i].Cost.Sent)
				stored.add(panel, protocol, float64(nodes), answers[i].Cost.Stored)
			}
			gbb, sgbb := answers[0].Cost, answers[1].Cost
			stored.add(panel, "gbb, of others only", float64(nodes), gbb.Foreign)
			if nodes == 8 && rounds == 4 {
				r.addFinding("gbb stores, N=8 R=4, under labels of others only", formatNumber(gbb.Foreign), "1100")
				r.addFinding("gbb stores, in the whole tree", formatNumber(gbb.Stored), "")
				r.addFinding("gbb sends, to all others", formatNumber(gbb.Sent*float64(nodes-1)),
					"1820, by the formula")
				r.addFinding("s-gbb stores", formatNumber(sgbb.Stored), "8")
				r.addFinding("s-gbb sends, to each other", formatNumber(sgbb.Sent), "25, by the formula")
			}
		}
	}
	return r, nil
}

func checkerConvergence(ctx context.Context, s settings) (*result, error) {
	const modelFlags = "--protocol s-gbb --nodes 4 --rounds 3 --inputs 4 --crash 1e-8 --drop 1e-3"
	r := &result{}
	fig := r.figure("checking", "executions", "still open")
	fig.logX, fig.logY = true, true
	for _, loss := range []string{"receiver", "bus"} {
		for _, mode := range []struct{ name, flag string }{{"merged", ""}, {"unmerged", "--no-merge"}} {
			var a reliabilityReport
			for _, level := range s.valuesInRange(1, 5, 1) {
				var err error
				a, err = runReliability(ctx, "%s --loss %s %s --precision 1e-%d --steps %d",
					modelFlags, loss, mode.flag, 3*level, 5*s.steps)
				if err != nil {
					return nil, err
				}
				if fig.add("--loss "+loss, mode.name, float64(a.Executions), a.Open); a.End != "settled" {
					break
				}
			}
			r.addFinding(fmt.Sprintf("executions, %s, --loss %s", mode.name, loss),
				fmt.Sprintf("%d in %d steps, %.1e open (%s)", a.Executions, a.Steps, a.Open, a.End),
				"973824, under 1e-15 open")
		}
	}
	return r, nil
}

func gbbFailure(ctx context.Context, s settings) (*result, error) {
	const faults = "--crash 1e-8 --corrupt 1e-3 --upset 1e-5" // section III-H
	r := &result{}
	fig := r.figure("gbb-failure", "nodes", "failure")
	fig.logY = true
	for _, p := range []struct{ name, protections, cause string }{
		{"gbb", "--hash crc32", "corrupted memory"},
		{"s-gbb", "--hash sha1 --repeats 10 --quorum 7", "lost messages"},
	} {
		for _, rounds := range s.valuesInRange(1, 3, 2) {
			for _, nodes := range s.valuesInRange(3, 6, 3) {
				a, err := runReliability(ctx, "--protocol %s --nodes %d --rounds %d %s %s --relative 0.02 --steps %d",
					p.name, nodes, rounds, faults, p.protections, s.steps)
				if err != nil {
					return nil, err
				}
				fig.add(p.name, fmt.Sprintf("R=%d", rounds), float64(nodes), a.Failure.High)
				fig.lowerBounds = append(fig.lowerBounds, a.Failure.Low)
				if nodes == 3 && len(a.Causes) > 0 {
					r.addFinding(fmt.Sprintf("likeliest cause, %s, N=3 R=%d", p.name, rounds),
						a.Causes[0].Name, p.cause)
				}
			}
		}
	}
	return r, nil
}
