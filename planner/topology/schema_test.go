package topology_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/big"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

var schema = sync.OnceValue(func() *jsonschema.Schema {
	compiler := jsonschema.NewCompiler()
	doc, err := jsonschema.UnmarshalJSON(bytes.NewReader(topologies.Schema()))
	if err == nil {
		err = compiler.AddResource("topology.schema.json", doc)
	}
	if err != nil {
		panic(err)
	}
	return compiler.MustCompile("topology.schema.json")
})

// decodePlainYAML decodes YAML with the standard types, as an editor's validator does.
func decodePlainYAML(t *testing.T, text string) any {
	t.Helper()
	var doc any
	data, err := yaml.YAMLToJSON(textfile.Decode([]byte(text)))
	if err == nil {
		err = json.Unmarshal(data, &doc)
	}
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	return doc
}

// sparse has one of every set of keys, and sets no key that has a fixed default.
const sparse = `tolerate: {}
schedule: {}
prices: {}
assume: {}
jobs: [{name: j, inputs: [n1], executors: [n4], verifiers: [[n1, n2, n3]], outputs: [n2]}]
managers: {nodes: [n1, n2, n3], requesters: [n1, n2, n3]}
failure_rates: {nodes: {}, switches: {}, except: {n1: {}}}
network: {switches: [{name: a}, b], links: [{between: [a, b]}], cross_links: {}}
nodes: {n1: {at: a}, n2: b, n3: b, n4: b}
tasks: [{name: t, igor: {}, tolerate: {}, period: 1s, wcet: 0,
         sensors: [n1, n2, n3], replicas: [n1, n2, n3], actuators: [n1, n2, n3]}]
flows: [{name: f, from: n1, to: [n2], bag: 1ms}]
`

// A block is a mapping in a document, together with the part of the schema that describes it.
type block struct {
	*jsonschema.Schema
	root any
	keys map[string]any
}

func blocksOf(s *jsonschema.Schema, root, value any) (all []block) {
	for _, other := range slices.Concat([]*jsonschema.Schema{s.Ref}, s.AllOf, s.AnyOf) {
		if other != nil {
			all = append(all, blocksOf(other, root, value)...)
		}
	}
	switch value := value.(type) {
	case []any:
		if items, ok := s.Items.(*jsonschema.Schema); ok {
			all = append(all, blocksOf(items, root, value[0])...)
		}
	case map[string]any:
		if s.Properties != nil {
			all = append(all, block{s, root, value})
		}
		others, _ := s.AdditionalProperties.(*jsonschema.Schema)
		for key, inner := range value {
			for _, of := range []*jsonschema.Schema{s.Properties[key], others} {
				if of != nil {
					all = append(all, blocksOf(of, root, inner)...)
				}
			}
		}
	}
	return all
}

func blocks(t *testing.T) []block {
	t.Helper()
	root := decodePlainYAML(t, sparse)
	all := blocksOf(schema(), root, root)
	if want := bytes.Count(topologies.Schema(), []byte(`"properties"`)); len(all) != want {
		t.Fatalf("the sample has %d of the schema's %d sets of keys", len(all), want)
	}
	return all
}

// with sets one key, or removes it if value is nil. It returns the loader's result and error,
// and whether the schema rejects the document.
func (b block) with(key string, value any) (read *topology.Topology, parseError string, flagged bool) {
	before := maps.Clone(b.keys)
	if b.keys[key] = value; value == nil {
		delete(b.keys, key)
	}
	data, _ := json.Marshal(b.root)
	flagged = schema().Validate(b.root) != nil
	delete(b.keys, key)
	maps.Copy(b.keys, before)
	read, err := topology.Parse("t.json", data)
	if err != nil {
		parseError = err.Error()
	}
	return read, parseError, flagged
}

func TestSchemaAndLoaderKnowTheSameKeys(t *testing.T) {
	for _, b := range blocks(t) {
		_, parseError, flagged := b.with("qqqqqqqq", 1.0)
		_, list, _ := strings.Cut(parseError, "choose from ")
		loader := strings.Split(list, ", ")
		described := slices.Sorted(maps.Keys(b.Properties))
		if slices.Sort(loader); !slices.Equal(loader, described) || !flagged {
			t.Errorf("%s\nloader: %v\nschema: %v; it flags another: %v", b.Location, loader, described, flagged)
		}
	}
}

func TestSchemaAndLoaderHaveTheSameDefaults(t *testing.T) {
	for _, b := range blocks(t) {
		for key, s := range b.Properties {
			without, parseError, flagged := b.with(key, nil)
			required := slices.Contains(b.Required, key)
			_, isTask := b.Properties["after"]
			if isTask && (key == "period" || key == "sensors" || key == "actuators") {
				// Only a task in a chain may leave these out. A schema cannot tell whether a task is followed.
				required, flagged = true, flagged || key == "actuators"
			}
			switch {
			case s.Description == "":
				t.Errorf("%s has no description", s.Location)
			case required != strings.Contains(parseError, key+" is missing") || required != flagged:
				t.Errorf("%s: required is %v, but the loader says %q", s.Location, required, parseError)
			case s.Default != nil:
				if got, why, flagged := b.with(key, *s.Default); flagged || !reflect.DeepEqual(got, without) {
					t.Errorf("%s: %v is not the loader's default %s", s.Location, *s.Default, why)
				}
			case !required && s.Properties == nil && !strings.Contains(s.Description, "Default: "):
				t.Errorf("%s names no default", s.Location)
			}
		}
	}
}

func TestSchemaAndLoaderHaveTheSameRanges(t *testing.T) {
	for _, b := range blocks(t) {
		for key, s := range b.Properties {
			for outwards, bound := range map[float64]*big.Rat{-1: s.Minimum, +1: s.Maximum} {
				if bound == nil {
					continue
				}
				last, _ := bound.Float64()
				if _, parseError, flagged := b.with(key, last); flagged ||
					strings.Contains(parseError, "must be from") {
					t.Errorf("%s: %v is out of range: %s", s.Location, last, parseError)
				}
				if _, parseError, flagged := b.with(key, last+outwards); !flagged || parseError == "" {
					t.Errorf("%s: %v is accepted", s.Location, last+outwards)
				}
			}
		}
	}
}

func TestSchemaOffersEveryProtocol(t *testing.T) {
	task := schema().Properties["tasks"].Items.(*jsonschema.Schema).Ref
	var want []any
	for _, p := range append(topology.Protocols(), topology.Auto) {
		want = append(want, string(p))
	}
	if got := task.Properties["protocol"].AnyOf[0].Enum.Values; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSchemaAcceptsShippedAndExampleTopologies(t *testing.T) {
	shipped, _ := filepath.Glob("../../topologies/*.yaml")
	examples, _ := filepath.Glob("../../examples/*/*.yaml")
	if len(shipped) == 0 || len(examples) == 0 {
		t.Fatalf("found %v and %v", shipped, examples)
	}
	for _, file := range append(shipped, examples...) {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		asInAPlan, _ := json.Marshal(parse(t, string(data)))
		for _, text := range []string{string(data), string(asInAPlan)} {
			if err := schema().Validate(decodePlainYAML(t, text)); err != nil {
				t.Errorf("%s: %v", file, err)
			}
		}
	}
}

func TestSchemaAcceptsOrdinaryForms(t *testing.T) {
	forms := ordinaryForms(t)
	delete(forms, "merge") // the YAML library rejects a key that overrides a merged one as a duplicate
	for _, name := range []string{"no", "010", "1.10", "true", "Bay 3", "Bühne"} {
		forms[name] = edited("mid", name)
	}
	forms["paths"], forms["passive"] = ring, joint
	for name, text := range forms {
		parse(t, text)
		if err := schema().Validate(decodePlainYAML(t, text)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSchemaAndLoaderAcceptTheSameValues(t *testing.T) {
	values := []any{true, 0.5, []any{"a", "a"}, []any{[]any{"a"}}, map[string]any{"a": []any{[]any{}}}, "", "two words"}
	byKey := map[string]string{
		"clock_skew": "0|5|5ms|5 MS|5Ms|5,5ms|-5ms|+5ms|.5 s|5.ms|5\u00a0µs|5μs|5 NS|0.01min|0H|5 sec|1e3us|ms",
		"rate":       "100|100M|100Mbps|100 Mbit/s|1gbit|1 Gb/s|1 GB/s|100MBps|5000 bits/s|2,5Gbps|2.5 Gbps|-1Gbps",
		"protocol":   "CrossTalk|NOBFT|Auto|cross-talk",
		"broadcast":  "OM|Auto|tc",
		"priority":   "High|urgent",
		"target":     "1e-9|1e-9/h|Perfect|none|-1e-9",
		"crash":      "1e-5|1E-5/h|250 FIT|2.5FIT|1%|1e-5/s",
		"frame_loss": "1e-9|.001|1%",
		"rejoin":     "Yes|OFF|y|auto",
		"filtering":  "Auto|no|maybe",
		"cores":      "2|0x10|2.5|2k|1,000",
	}
	for _, b := range blocks(t) {
		for key, s := range b.Properties {
			tried := slices.Clone(values)
			for text := range strings.SplitSeq(byKey[key], "|") {
				tried = append(tried, text)
			}
			for _, value := range tried {
				_, parseError, flagged := b.with(key, value)
				beyondASchema := strings.Contains(parseError, "no node is named") ||
					strings.Contains(parseError, "no switch is named") ||
					strings.Contains(parseError, "no task is named") ||
					strings.Contains(parseError, "or cable is named") ||
					strings.Contains(parseError, "a node has no omission")
				if flagged != (parseError != "") && (flagged || !beyondASchema) {
					t.Errorf("%s: %q is flagged: %v; the loader says %q", s.Location, value, flagged, parseError)
				}
			}
		}
	}
}
