package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/xtplan/xtplan/planner/topology"
)

func init() {
	register("igor-latency", "latency against execution time and message size (IGOR, Figure 4)", igorLatency)
}

var igorProtocols = []topology.Protocol{topology.IGOR, topology.OM, topology.TC, topology.NoRep}

// publishedLatency holds the latency in ms for each value in wcets, read from the plots in efeslab/igor-ae.
var publishedLatency = map[string]string{
	"f=1 norep": "12, 18, 24, 30", "f=1 igor": "14, 18, 24, 30", "f=1 om": "20, 26, 32, 38", "f=1 tc": "22, 28, 34, 40",
	"f=2 norep": "12, 18, 24, 30", "f=2 igor": "24, 24, 26, 30", "f=2 om": "76, 80, 86, 92", "f=2 tc": "36, 42, 44, 52",
}

func igorLatency(ctx context.Context, _ settings) (*result, error) {
	r := &result{}
	byTime := r.figure("igor-execution", "execution time (ms)", "latency bound (ms)")
	bySize := r.figure("igor-size", "sensor data (bytes)", "latency bound (ms)")
	for f := 1; f <= 2; f++ {
		panel := fmt.Sprint("f=", f)
		for _, protocol := range igorProtocols {
			var row []string
			for _, wcet := range wcets {
				bound, err := igorBound(ctx, f, protocol, wcet, 750)
				if err != nil {
					return nil, err
				}
				byTime.add(panel, string(protocol), millis(wcet), bound)
				row = append(row, formatNumber(bound))
			}
			what := panel + " " + string(protocol)
			r.addFinding(what+", ms", strings.Join(row, ", "), publishedLatency[what])
			for _, size := range []int{250, 750, 1250} {
				bound, err := igorBound(ctx, f, protocol, 12*ms, size)
				if err != nil {
					return nil, err
				}
				bySize.add(panel, string(protocol), float64(size), bound)
			}
		}
	}
	ratios := byTime.ys("f=2", "tc")
	floats.Div(ratios, byTime.ys("f=2", "igor"))
	r.addFinding("f=2 tc over igor", formatRatios(ratios...), "1.5–1.75×")
	return r, nil
}

// igorBound returns the latency bound in ms on the IGOR testbed. As in the paper, the
// execution time gets a 10% margin.
func igorBound(
	ctx context.Context, f int, protocol topology.Protocol, execution time.Duration, sensorBytes int,
) (float64, error) {
	b, err := igorTestbed(f)
	if err != nil {
		return 0, err
	}
	b.task().WCET, b.task().SensorBytes = execution+execution/10, sensorBytes
	p, err := b.route(ctx, protocol, paperSensors)
	if err != nil {
		return 0, err
	}
	return millis(p.Tasks[0].Bound), nil
}
