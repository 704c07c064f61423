// Package metrics writes and serves Prometheus's text format. It does without
// client_golang, which would add 3 MiB to every agent, whether it serves or not.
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

// Family is a metric's name and meaning.
type Family struct{ Name, Type, Help string }

// Sample is one line of a page.
type Sample struct {
	Family
	Suffix string // of a histogram's parts
	Labels string // from Labels
	Value  float64
}

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// Labels takes names and values by turns.
func Labels(pairs ...string) string {
	var parts []string
	for i := 0; i < len(pairs); i += 2 {
		parts = append(parts, pairs[i]+`="`+escape.Replace(strings.ToValidUTF8(pairs[i+1], "\ufffd"))+`"`)
	}
	return strings.Join(parts, ",")
}

// Page lays the samples out by family, in the order in which each first appears.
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
			fmt.Fprintf(&page, "%s%s{%s} %s\n", f.Name, s.Suffix, s.Labels, number(s.Value))
		}
	}
	return page.Bytes()
}

func number(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
