package main

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/xtplan/xtplan/planner/topology"
)

func init() {
	register("latency", "four protocols on three networks, placed at random (CrossTalk, Figure 10)", latency)
}

var (
	networkNames       = []string{"aircraft", "capsule", "station"}
	crossTalkProtocols = []topology.Protocol{topology.CrossTalk, topology.IGOR, topology.SM, topology.NoBFT}
)

func latency(ctx context.Context, s settings) (*result, error) {
	r := &result{}
	fig := r.figure("latency", "network", "mean latency bound (ms)", networkNames...)
	for _, t := range tolerances {
		for graph := range networkNames {
			means, err := meanBounds(ctx, s, graph, t, 100e6)
			if err != nil {
				return nil, err
			}
			for i, protocol := range crossTalkProtocols {
				fig.add(t.String(), string(protocol), float64(graph), means[i])
			}
		}
	}
	gain := func(t tolerance, graph int) float64 {
		return min(fig.ys(t.String(), "igor")[graph], fig.ys(t.String(), "sm")[graph]) /
			fig.ys(t.String(), "crosstalk")[graph]
	}
	published := map[string]string{"f=2, capsule": "1.2–1.4×", "f=2, station": "1.5–1.6×"}
	for f := 1; f <= 2; f++ {
		for graph, name := range networkNames {
			what := fmt.Sprintf("f=%d, %s", f, name)
			r.addFinding("best other over crosstalk, "+what,
				formatRatios(gain(tolerance{f, 1}, graph), gain(tolerance{f, 2}, graph)), published[what])
		}
	}
	sumAtG2 := func(series string) float64 {
		return floats.Sum(fig.ys(tolerance{1, 2}.String(), series)) +
			floats.Sum(fig.ys(tolerance{2, 2}.String(), series))
	}
	r.addFinding("crosstalk below igor at g=2", fmt.Sprintf("%.1f%%", 100*(1-sumAtG2("crosstalk")/sumAtG2("igor"))),
		"8.7%")
	return r, compareAtGigabit(ctx, s, r)
}

// compareAtGigabit repeats f=2 at 1 Gbit/s, to show how much of CrossTalk's gain comes
// from the other protocols' transmission time.
func compareAtGigabit(ctx context.Context, s settings, r *result) error {
	for graph, name := range networkNames {
		var gains []float64
		for g := 1; g <= 2; g++ {
			means, err := meanBounds(ctx, s, graph, tolerance{2, g}, 1e9)
			if err != nil {
				return err
			}
			crossTalk, igor, sm := means[0], means[1], means[2]
			gains = append(gains, min(igor, sm)/crossTalk)
		}
		r.addFinding("best other over crosstalk, f=2, "+name+", 1 Gbit/s", formatRatios(gains...), "")
	}
	return nil
}

// meanBounds returns each protocol's mean bound in ms. All protocols, and both values of g, get the same placements.
func meanBounds(ctx context.Context, s settings, graph int, t tolerance, rate int64) ([]float64, error) {
	means := make([]float64, len(crossTalkProtocols))
	rng := s.random(graph, t.f)
	for range s.placements {
		b, err := crossTalkTestbed(networkNames[graph], t, rng)
		if err != nil {
			return nil, err
		}
		b.setRate(rate)
		for i, protocol := range crossTalkProtocols {
			p, err := b.route(ctx, protocol, 2*t.f+1)
			if err != nil {
				return nil, err
			}
			means[i] += millis(p.Tasks[0].Bound)
		}
	}
	floats.Scale(1/float64(s.placements), means)
	return means, nil
}
