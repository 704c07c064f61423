// Package metrics writes and serves Prometheus's text format. It does not use
// client_golang, which would add 3 MiB to every agent, even one that serves no metrics.
package metrics

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
)

// The types of metric.
const (
	Counter   = "counter"
	Gauge     = "gauge"
	Histogram = "histogram"
)

// Family is a metric's name, type and help text.
type Family struct{ Name, Type, Help string }

// Sample is one line of the text format.
type Sample struct {
	Family
	Suffix string // _bucket, _count or _sum for a histogram
	Labels string // as formatted by the function Labels
	Value  float64
}

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// Labels formats alternating label names and values.
func Labels(pairs ...string) string {
	var parts []string
	for i := 0; i < len(pairs); i += 2 {
		parts = append(parts, pairs[i]+`="`+escape.Replace(strings.ToValidUTF8(pairs[i+1], "\ufffd"))+`"`)
	}
	return strings.Join(parts, ",")
}

// Page formats the samples grouped by family, in the order in which each family first appears.
func Page(samples []Sample) []byte {
	var families []Family
	members := map[Family][]Sample{}
	for _, s := range samples {
		if members[s.Family] == nil {
			families = append(families, s.Family)
		}
		members[s.Family] = append(members[s.Family], s)
	}
	var page bytes.Buffer
	for _, f := range families {
		fmt.Fprintf(&page, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", f.Name, f.Help, f.Type)
		for _, s := range members[f] {
			fmt.Fprintf(&page, "%s%s{%s} %s\n", f.Name, s.Suffix, s.Labels, formatFloat(s.Value))
		}
	}
	return page.Bytes()
}

func formatFloat(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
