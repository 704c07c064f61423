package importer

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	lineWidth       = 100
	maxItemsPerNote = 200 // the most items of one note that the YAML's heading names
)

type yamlWriter struct{ bytes.Buffer }

func (w *yamlWriter) line(format string, args ...any) { fmt.Fprintf(w, format+"\n", args...) }

// wrap writes words in lines of up to lineWidth. The first line has the prefix first, and the others rest.
func (w *yamlWriter) wrap(first, rest string, words []string) {
	line := first
	for i, word := range words {
		if i > 0 && len(line)+1+len(word) > lineWidth {
			w.line("%s", line)
			line = rest
		} else if i > 0 {
			line += " "
		}
		line += word
	}
	w.line("%s", line)
}

func (w *yamlWriter) list(indent, key string, names []string) {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = quoted(name) + ","
	}
	words[len(words)-1] = strings.TrimSuffix(words[len(words)-1], ",") + "]"
	w.wrap(indent+key+": [", indent+"  ", words)
}

func (w *yamlWriter) duration(indent, key string, d time.Duration) {
	if d != 0 {
		w.line("%s%s: %s", indent, key, units.Duration(d))
	}
}

var (
	plainName    = regexp.MustCompile(`^\pL[\pL\d_.-]*( [\pL\d][\pL\d_.-]*)*$`)
	yamlKeywords = []string{"null", "true", "false", "yes", "no", "on", "off", "y", "n"}
)

// quoted returns name in quotes, unless every YAML parser reads it as a string without them.
func quoted(name string) string {
	if plainName.MatchString(name) && !slices.Contains(yamlKeywords, strings.ToLower(name)) {
		return name
	}
	return strconv.Quote(name)
}

func writeYAML(t *topology.Topology, r *Result, files []File) []byte {
	w := new(yamlWriter)
	w.heading(r, files)
	w.line("\nname: %s", quoted(t.Name))
	if len(t.Flows) > 0 {
		w.line("\n# One plane, as in the original. Each faulty switch to tolerate adds a plane.")
		w.line("tolerate: {switches: 0}")
	}
	w.network(&t.Network)
	w.nodes(t)
	if len(t.Flows) == 0 {
		w.line("\n# Add tasks or flows; 'xtplan new capsule' shows both. The network above is one plane of two,")
		w.line("# unless you add, for example, tolerate: {switches: 0}")
		return w.Bytes()
	}
	w.line("\n# bag is the least time between two frames, and max_frame is in bytes, with the checksum.\nflows:")
	for _, f := range t.Flows {
		w.flow(f)
	}
	return w.Bytes()
}

func (w *yamlWriter) heading(r *Result, files []File) {
	var names []string
	for _, file := range files {
		names = append(names, printable(filepath.Base(file.Name)))
	}
	slices.Sort(names)
	w.line("# Imported by xtplan from %s (%s).", strings.Join(names, " and "), r.Format)
	if len(r.Notes) > 0 {
		w.line("#\n# Left out or changed:")
	}
	for _, note := range r.Notes {
		w.wrap("# - ", "#   ", strings.Fields(note.Text(maxItemsPerNote)))
	}
}

func (w *yamlWriter) network(n *topology.Network) {
	w.line("\nnetwork:")
	if n.Rate != defaultRate {
		w.line("  rate: %s", units.Rate(n.Rate))
	}
	w.duration("  ", "switch_latency", n.SwitchLatency)
	if n.Queueing != "" {
		w.line("  queueing: %s", n.Queueing)
	}
	w.switches(n)
	if n.Passive != nil {
		w.list("  ", "passive", n.Passive)
	}
	if n.Links != nil {
		w.line("  links:")
	}
	for _, link := range n.Links {
		text := "[" + quoted(link.Between[0]) + ", " + quoted(link.Between[1]) + "]"
		if facts := cableFacts(n, link.Rate, link.Propagation); facts != "" {
			text = "{between: " + text + facts + "}"
		}
		w.line("    - %s", text)
	}
}

func (w *yamlWriter) switches(n *topology.Network) {
	if n.Hardware == nil {
		w.list("  ", "switches", n.Switches)
		return
	}
	w.line("  switches:")
	for _, name := range n.Switches {
		if latency := n.Hardware[name].Latency; latency != 0 {
			w.line("    - {name: %s, latency: %s}", quoted(name), units.Duration(latency))
		} else {
			w.line("    - %s", quoted(name))
		}
	}
}

// cableFacts returns the keys of a cable that differ from their defaults, each after a comma.
func cableFacts(n *topology.Network, rate int64, propagation time.Duration) (facts string) {
	if rate != n.Rate {
		facts += ", rate: " + units.Rate(rate)
	}
	if propagation != 0 {
		facts += ", propagation: " + units.Duration(propagation)
	}
	return facts
}

func (w *yamlWriter) nodes(t *topology.Topology) {
	if len(t.Nodes) == 0 {
		w.line("\n# Add each node with its switch:\n# nodes:\n#   imu1: %s", quoted(t.Network.Switches[0]))
		return
	}
	w.line("\n# Each node, with its switch.\nnodes:")
	for _, node := range t.Nodes {
		at := quoted(node.Position)
		if facts := cableFacts(&t.Network, node.Rate, node.Propagation); facts != "" {
			at = "{at: " + at + facts + "}"
		}
		w.line("  %s: %s", quoted(node.Name), at)
	}
}

func (w *yamlWriter) flow(f topology.Flow) {
	const indent = "    "
	w.line("  - name: %s\n    from: %s", quoted(f.Name), quoted(f.From))
	w.list(indent, "to", f.To)
	w.duration(indent, "bag", f.BAG)
	if f.MaxFrame != maxFrameBytes {
		w.line("    max_frame: %d", f.MaxFrame)
	}
	if f.Priority != topology.Low {
		w.line("    priority: %s", f.Priority)
	}
	w.duration(indent, "jitter", f.Jitter)
	w.duration(indent, "deadline", f.Deadline)
	if f.Paths != nil {
		w.line("    paths:")
	}
	for i, path := range f.Paths {
		if path != nil {
			w.list(indent+"  ", quoted(f.To[i]), path)
		}
	}
}

var errReadBackDiffers = errors.New("the topology does not read back as it was written; " +
	"this is a bug in xtplan, so please report it")

// generatedPosition matches a position in the generated YAML. It is removed from error
// messages, because the user never sees that text.
var generatedPosition = regexp.MustCompile(`(?m)^imported:(\d+:\d+:)? `)

// readBack parses the generated YAML, and checks that it describes the same topology as t.
func readBack(text []byte, t *topology.Topology) (*topology.Topology, error) {
	read, err := topology.Parse("imported", text)
	if err != nil {
		return nil, fmt.Errorf("the result, %d kB of YAML, would not be a valid topology: %s",
			len(text)/1000, generatedPosition.ReplaceAllString(err.Error(), ""))
	}
	importedFields := func(t *topology.Topology) []any {
		n := &t.Network
		return []any{
			t.Name, n.Rate, n.SwitchLatency, n.Queueing, n.Switches, n.Hardware, n.Passive, n.Links, t.Nodes, t.Flows,
		}
	}
	for i := range t.Network.Links {
		t.Network.Links[i].Delay = read.Network.SwitchDelay
	}
	if !reflect.DeepEqual(importedFields(read), importedFields(t)) {
		return nil, errReadBackDiffers
	}
	return read, nil
}
