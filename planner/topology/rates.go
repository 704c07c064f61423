package topology

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

// FailureRates holds the rate, per hour, of each kind of fault in each kind of part.
type FailureRates struct {
	Nodes    map[Fault]float64
	Switches map[Fault]float64
	Links    map[Fault]float64 // applies to every cable: links, cross-links and node cables
	// Except overrides rates for single parts, on every plane. Its keys are nodes,
	// positions, and cables written as the names of their ends joined by +.
	Except map[string]map[Fault]float64
}

const atRates path = "/failure_rates"

func readFailureRates(f field) FailureRates {
	o := f.object("nodes", "switches", "links", "except")
	r := FailureRates{
		Switches: readRates(o.get("switches"), networkFaults),
		Links:    readRates(o.get("links"), networkFaults),
	}
	nodes := o.get("nodes")
	if nodes.hasShape(yamldoc.Mapping, "a rate for each way to fail, such as {crash: 1e-5, byzantine: 1e-9}") {
		r.Nodes = readRates(nodes, nodeFaults)
	}
	except := o.get("except")
	if !except.hasShape(yamldoc.Mapping, "each part with its rates, such as {fc1: {crash: 1e-4}}") ||
		len(except.Members) == 0 {
		return r
	}
	r.Except = map[string]map[Fault]float64{}
	for _, m := range except.Members {
		name := textfile.Compose(m.Key.Text)
		r.Except[name] = readRates(f.r.field(m.Value, except.path.key(name), name),
			append(slices.Clip(nodeFaults), Omission))
	}
	return r
}

// readRates reads a rate for each kind of fault. A bare number is the rate of crashes.
func readRates(f field, kinds []Fault) map[Fault]float64 {
	const example = "a rate for each hour, such as 1e-6"
	if f.Value != nil && f.Shape == yamldoc.Scalar && !f.Null {
		return map[Fault]float64{Crash: parseScalar(f, 0, example, parseHourly)}
	}
	var keys []string
	for _, kind := range kinds {
		keys = append(keys, string(kind))
	}
	o, rates := f.object(keys...), map[Fault]float64{}
	for _, kind := range kinds {
		if given := o.get(string(kind)); given.Value != nil {
			rates[kind] = parseScalar(given, 0, example, parseHourly)
		}
	}
	if len(rates) == 0 {
		return nil
	}
	return rates
}

// parseHourly parses a rate per hour. It also accepts FIT (failures in 1e9 hours), the unit of data sheets.
func parseHourly(text string) (float64, error) {
	if number, ok := strings.CutSuffix(text, "FIT"); ok {
		x, err := parseProbability(number)
		return x / 1e9, err
	}
	return parseProbability(strings.TrimSuffix(text, "/h"))
}

func (c *checker) checkFailureRates() {
	r := c.FailureRates
	c.checkFaultRates(atRates.key("nodes"), "a node", r.Nodes, nodeFaults)
	c.checkFaultRates(atRates.key("switches"), "a switch", r.Switches, networkFaults)
	c.checkFaultRates(atRates.key("links"), "a link", r.Links, networkFaults)
	if len(r.Except) == 0 {
		return
	}
	cables := c.cableNames()
	for _, name := range slices.Sorted(maps.Keys(r.Except)) {
		at := atRates.key("except").key(name)
		rates := r.Except[name]
		reversed, isCable := cables[name]
		_, twice := r.Except[reversed]
		switch {
		case c.nodes.has(name):
			c.checkFaultRates(at, "a node", rates, nodeFaults)
		case c.positions.has(name):
			c.checkFaultRates(at, "a switch", rates, networkFaults)
		case isCable && twice && reversed < name:
			c.fail(at, "%q and %q are one cable; give its rates once", reversed, name)
		case isCable:
			c.checkFaultRates(at, "a link", rates, networkFaults)
		default:
			hint := ""
			if c.hints++; c.hints <= textfile.MaxMistakes {
				hint = suggest.Hint(name, slices.Concat(c.nodes.all, c.positions.all, slices.Sorted(maps.Keys(cables))))
			}
			c.fail(at, "no node, switch or cable is named %.128q%s",
				name, cmp.Or(hint, "; name a cable by its ends, as fwd+mid, and leave out the plane"))
		}
	}
}

// cableNames maps each of a cable's two names to the other.
func (c *checker) cableNames() map[string]string {
	cables := map[string]string{}
	add := func(a, b string) { cables[a+"+"+b], cables[b+"+"+a] = b+"+"+a, a+"+"+b }
	for _, link := range c.Network.Links {
		add(link.Between[0], link.Between[1])
	}
	for _, node := range c.Nodes {
		add(node.Name, node.Position)
		for _, position := range node.Positions {
			if position != "" {
				add(node.Name, position)
			}
		}
	}
	return cables
}

func (c *checker) checkFaultRates(at path, of string, rates map[Fault]float64, kinds []Fault) {
	for _, kind := range slices.Sorted(maps.Keys(rates)) {
		if !slices.Contains(kinds, kind) {
			c.fail(at.key(string(kind)), "%s has no %s rate; it fails by %s",
				of, kind, strings.ReplaceAll(strings.Trim(fmt.Sprint(kinds), "[]"), " ", " or "))
		}
		c.checkProbability(at.key(string(kind)), rates[kind])
	}
}

func failureRatesJSON(r FailureRates) any {
	var except orderedObject
	for _, name := range slices.Sorted(maps.Keys(r.Except)) {
		rates := map[Fault]float64{}
		maps.Copy(rates, r.Except[name])
		except = append(except, pair{name, rates})
	}
	return orderedObject{
		{"nodes", optional(r.Nodes, r.Nodes != nil)},
		{"switches", optional(r.Switches, r.Switches != nil)},
		{"links", optional(r.Links, r.Links != nil)},
		{"except", except.nilIfEmpty()},
	}.nilIfEmpty()
}

func (r FailureRates) clone() FailureRates {
	c := FailureRates{maps.Clone(r.Nodes), maps.Clone(r.Switches), maps.Clone(r.Links), maps.Clone(r.Except)}
	for name, rates := range c.Except {
		c.Except[name] = maps.Clone(rates)
	}
	return c
}
