package topology

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// MarshalJSON writes a topology file with every default spelt out, so that the file keeps
// its meaning if a default changes. It omits only optional features that are not used, and
// prices that were not changed.
func (t Topology) MarshalJSON() ([]byte, error) {
	return orderedObject{
		{"version", Version},
		{"name", t.Name},
		{"tolerate", orderedObject{{"nodes", t.Tolerate.Nodes}, {"switches", t.Tolerate.Switches}}},
		{"network", networkJSON(&t.Network)},
		{"schedule", orderedObject{
			{"slot", units.Duration(t.Schedule.Slot)},
			{"cores", t.Schedule.Cores},
			{"signature_time", units.Duration(t.Schedule.SignatureTime)},
		}},
		{"nodes", nodesJSON(&t)},
		{"tasks", listJSON(t.Tasks, taskJSON)},
		{"flows", listJSON(t.Flows, flowJSON)},
		{"jobs", optional(listJSON(t.Jobs, jobJSON), len(t.Jobs) > 0)},
		{"managers", managersJSON(t.Managers)},
		{"prices", optional(pricesJSON(t.Prices), pricesJSON(t.Prices) != nil)},
		{"assume", assumptionsJSON(t.Assume)},
		{"failure_rates", failureRatesJSON(t.FailureRates)},
	}.MarshalJSON()
}

// UnmarshalJSON reads and checks a topology as Parse does.
func (t *Topology) UnmarshalJSON(data []byte) error {
	read, err := Parse("topology", data)
	if err == nil {
		*t = *read
	}
	return err
}

func networkJSON(n *Network) orderedObject {
	declared := func(d time.Duration) any { return optional(units.Duration(d), n.Timing != Derived) }
	return orderedObject{
		{"planes", n.Planes},
		{"timing", optional(n.Timing, n.Timing == Derived)},
		{"switch_delay", declared(n.SwitchDelay)},
		{"switch_latency", optionalDuration(n.SwitchLatency)},
		{"cross_link_delay", declared(n.CrossLinkDelay)},
		{"clock_skew", units.Duration(n.ClockSkew)},
		{"send_delay", units.Duration(n.SendDelay)},
		{"fragment_gap", units.Duration(n.FragmentGap)},
		{"drop_duplicates", optional(true, n.DropDuplicates)},
		{"rate", units.Rate(n.Rate)},
		{"queueing", optional(n.Queueing, n.Queueing != "")},
		{"buffer_bytes", optional(n.BufferBytes, n.BufferBytes != 0)},
		{"switches", switchesJSON(n)},
		{"passive", optional(n.Passive, len(n.Passive) > 0)},
		{"links", listJSON(n.Links, func(l Link) orderedObject {
			return orderedObject{
				{"between", l.Between}, {"delay", declared(l.Delay)}, {"rate", units.Rate(l.Rate)},
				{"propagation", optionalDuration(l.Propagation)}, {"planes", planesJSON(l.Planes)},
				{"ports", optional(l.Ports, l.Ports != [2]int{})},
			}
		})},
		{"cross_links", orderedObject{
			{"max", n.CrossLinks.Max}, {"at", namesJSON(n.CrossLinks.At)}, {"never", namesJSON(n.CrossLinks.Never)},
		}},
	}
}

func taskJSON(t Task) orderedObject {
	o := orderedObject{{"name", t.Name}}
	if t.App != "" {
		o = append(o, pair{"app", t.App})
	}
	o = append(o, pair{"protocol", t.Protocol})
	if t.NoRejoin {
		o = append(o, pair{"rejoin", false})
	}
	var igor orderedObject
	if t.IGOR.Filtering != nil {
		igor = append(igor, pair{"filtering", *t.IGOR.Filtering})
	}
	if t.IGOR.Broadcast != "" {
		igor = append(igor, pair{"broadcast", t.IGOR.Broadcast})
	}
	if igor != nil {
		o = append(o, pair{"igor", igor})
	}
	return append(o, orderedObject{
		{"rounds", optional(t.Rounds, t.Rounds != 0)},
		{"copies", optional(t.Copies, t.Copies > 1)},
		{"hash", optional(true, t.Hash)},
		{"repeats", optional(t.Repeats, t.Repeats > 1)},
		{"period", units.Duration(t.Period)},
		{"deadline", units.Duration(t.Deadline)},
		{"wcet", units.Duration(t.WCET)},
		{"tolerate", t.Tolerate.json()},
		{"after", optional(t.After, t.After != "")},
		{"sensors", optional(namesJSON(t.Sensors), t.After == "" || len(t.Sensors) > 0)},
		{"replicas", namesJSON(t.Replicas)},
		{"spares", namesJSON(t.Spares)},
		{"actuators", optional(t.Actuators, len(t.Actuators) > 0)},
		{"sensor_bytes", t.SensorBytes},
		{"output_bytes", t.OutputBytes},
		{"state_bytes", t.StateBytes},
		{"priority", optional(priorityJSON(t.Priority), t.Priority.Level() > 0)},
		{"early", optional(true, t.Early)},
	}...)
}

func flowJSON(f Flow) orderedObject {
	o := orderedObject{{"name", f.Name}}
	if f.VL != 0 {
		o = append(o, pair{"vl", f.VL})
	}
	o = append(o, orderedObject{
		{"from", f.From},
		{"to", namesJSON(f.To)},
		{"bag", units.Duration(f.BAG)},
		{"max_frame", f.MaxFrame},
		{"priority", priorityJSON(f.Priority)},
		{"jitter", optionalDuration(f.Jitter)},
		{"deadline", optionalDuration(f.Deadline)},
		{"planes", planesJSON(f.Planes)},
	}...)
	var paths orderedObject
	for i, to := range f.To {
		if i < len(f.Paths) && len(f.Paths[i]) > 0 {
			paths = append(paths, pair{to, f.Paths[i]})
		}
	}
	return append(o, pair{"paths", optional(paths, paths != nil)})
}

// optional returns value if it is used, and otherwise nil, which omits the key.
func optional(value any, used bool) any {
	if !used {
		return nil
	}
	return value
}

func optionalDuration(d time.Duration) any { return optional(units.Duration(d), d != 0) }

// namesJSON makes an empty list [] rather than null.
func namesJSON(names []string) []string { return append([]string{}, names...) }

func listJSON[T any](items []T, convert func(T) orderedObject) []orderedObject {
	all := make([]orderedObject, len(items))
	for i, item := range items {
		all[i] = convert(item)
	}
	return all
}

// orderedObject is a JSON object that keeps the order of its keys.
type orderedObject []pair

type pair struct {
	key   string
	value any
}

// nilIfEmpty returns nil for an object that would have no keys.
func (o orderedObject) nilIfEmpty() any {
	return optional(o, slices.ContainsFunc(o, func(p pair) bool { return p.value != nil }))
}

func (o orderedObject) MarshalJSON() ([]byte, error) {
	out := bytes.NewBufferString("{")
	enc := json.NewEncoder(out)
	enc.SetEscapeHTML(false)
	for _, p := range o {
		if p.value == nil {
			continue
		}
		if out.Len() > 1 {
			out.WriteByte(',')
		}
		for j, part := range []any{p.key, p.value} {
			if j > 0 {
				out.WriteByte(':')
			}
			if err := enc.Encode(part); err != nil {
				return nil, err
			}
			out.Truncate(out.Len() - 1) // Encode ends with a newline
		}
	}
	out.WriteByte('}')
	return out.Bytes(), nil
}
