package topology

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// MarshalJSON writes a topology file with every default spelt out, so that it
// keeps its meaning if a default changes. It leaves out only what is unused:
// an extra that is zero, and a price that was not changed.
func (t Topology) MarshalJSON() ([]byte, error) {
	var nodes ordered
	for _, node := range t.Nodes {
		var place any = node.Position
		if node.Rate != 0 && node.Rate != t.Network.Rate {
			place = ordered{{"at", node.Position}, {"rate", units.Rate(node.Rate)}}
		}
		nodes = append(nodes, pair{node.Name, place})
	}
	return ordered{
		{"version", Version},
		{"name", t.Name},
		{"tolerate", ordered{{"nodes", t.Tolerate.Nodes}, {"switches", t.Tolerate.Switches}}},
		{"network", networkJSON(&t.Network)},
		{"schedule", ordered{
			{"slot", units.Duration(t.Schedule.Slot)}, {"cores", t.Schedule.Cores}, {
				"signature_time", units.Duration(t.Schedule.SignatureTime),
			},
		}},
		{"nodes", nodes},
		{"tasks", listJSON(t.Tasks, taskJSON)},
		{"flows", listJSON(t.Flows, flowJSON)},
		{"jobs", extra(listJSON(t.Jobs, jobJSON), len(t.Jobs) > 0)},
		{"managers", managersJSON(t.Managers)},
		{"prices", extra(pricesJSON(t.Prices), pricesJSON(t.Prices) != nil)},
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

func networkJSON(n *Network) ordered {
	return ordered{
		{"planes", n.Planes},
		{"switch_delay", units.Duration(n.SwitchDelay)},
		{"switch_latency", extraTime(n.SwitchLatency)},
		{"cross_link_delay", units.Duration(n.CrossLinkDelay)},
		{"clock_skew", units.Duration(n.ClockSkew)},
		{"send_delay", units.Duration(n.SendDelay)},
		{"fragment_gap", units.Duration(n.FragmentGap)},
		{"drop_duplicates", extra(true, n.DropDuplicates)},
		{"rate", units.Rate(n.Rate)},
		{"switches", namesJSON(n.Switches)},
		{"passive", extra(n.Passive, len(n.Passive) > 0)},
		{"links", listJSON(n.Links, func(l Link) ordered {
			return ordered{
				{"between", l.Between}, {"delay", units.Duration(l.Delay)}, {"rate", units.Rate(l.Rate)},
				{"propagation", extraTime(l.Propagation)},
			}
		})},
		{"cross_links", ordered{
			{"max", n.CrossLinks.Max}, {"at", namesJSON(n.CrossLinks.At)}, {"never", namesJSON(n.CrossLinks.Never)},
		}},
	}
}

func taskJSON(t Task) ordered {
	o := ordered{{"name", t.Name}}
	if t.App != "" {
		o = append(o, pair{"app", t.App})
	}
	o = append(o, pair{"protocol", t.Protocol})
	if t.NoRejoin {
		o = append(o, pair{"rejoin", false})
	}
	var igor ordered
	if t.IGOR.Filtering != nil {
		igor = append(igor, pair{"filtering", *t.IGOR.Filtering})
	}
	if t.IGOR.Broadcast != "" {
		igor = append(igor, pair{"broadcast", t.IGOR.Broadcast})
	}
	if igor != nil {
		o = append(o, pair{"igor", igor})
	}
	return append(o, ordered{
		{"rounds", extra(t.Rounds, t.Rounds != 0)},
		{"copies", extra(t.Copies, t.Copies > 1)},
		{"hash", extra(true, t.Hash)},
		{"repeats", extra(t.Repeats, t.Repeats > 1)},
		{"period", units.Duration(t.Period)},
		{"deadline", units.Duration(t.Deadline)},
		{"wcet", units.Duration(t.WCET)},
		{"sensors", namesJSON(t.Sensors)},
		{"replicas", namesJSON(t.Replicas)},
		{"spares", namesJSON(t.Spares)},
		{"actuators", namesJSON(t.Actuators)},
		{"sensor_bytes", t.SensorBytes},
		{"output_bytes", t.OutputBytes},
		{"state_bytes", t.StateBytes},
	}...)
}

func flowJSON(f Flow) ordered {
	o := ordered{{"name", f.Name}}
	if f.VL != 0 {
		o = append(o, pair{"vl", f.VL})
	}
	o = append(o, ordered{
		{"from", f.From},
		{"to", namesJSON(f.To)},
		{"bag", units.Duration(f.BAG)},
		{"max_frame", f.MaxFrame},
		{"priority", f.Priority},
		{"jitter", extraTime(f.Jitter)},
		{"deadline", extraTime(f.Deadline)},
	}...)
	var paths ordered
	for i, to := range f.To {
		if i < len(f.Paths) && len(f.Paths[i]) > 0 {
			paths = append(paths, pair{to, f.Paths[i]})
		}
	}
	return append(o, pair{"paths", extra(paths, paths != nil)})
}

// extra gives nil, which leaves the key out, for a value that is not used.
func extra(value any, used bool) any {
	if !used {
		return nil
	}
	return value
}

func extraTime(d time.Duration) any { return extra(units.Duration(d), d != 0) }

// namesJSON makes an empty list [] rather than null.
func namesJSON(names []string) []string { return append([]string{}, names...) }

func listJSON[T any](items []T, convert func(T) ordered) []ordered {
	all := make([]ordered, len(items))
	for i, item := range items {
		all[i] = convert(item)
	}
	return all
}

// ordered is a JSON object that keeps the order of its keys.
type ordered []pair

type pair struct {
	key   string
	value any
}

// ifUsed gives nil for an object that would have no key.
func (o ordered) ifUsed() any {
	return extra(o, slices.ContainsFunc(o, func(p pair) bool { return p.value != nil }))
}

func (o ordered) MarshalJSON() ([]byte, error) {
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
