package cmd

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

// loadTopology reads a topology from a file, or a shipped one by its name.
func loadTopology(arg string) (*topology.Topology, error) {
	data, err := readInput(arg)
	if err != nil {
		return nil, err
	}
	if isPlan(data) {
		return nil, fmt.Errorf("%s is a plan, and this command needs a topology; "+
			`give the file that it was routed from, or save the plan's "topology" as one`, arg)
	}
	return topology.Parse(arg, data)
}

// loadTopologyOrPlan reads a topology or a plan. The returned plan is nil if arg is a topology.
func loadTopologyOrPlan(arg string) (*topology.Topology, *plan.Plan, error) {
	data, err := readInput(arg)
	if err != nil {
		return nil, nil, err
	}
	if !isPlan(data) {
		t, err := topology.Parse(arg, data)
		return t, nil, err
	}
	p, err := plan.Parse(arg, data)
	if err != nil {
		return nil, nil, err
	}
	return p.Topology, p, nil
}

// readInput reads the file named arg. If arg is missing or is a directory, it falls back to
// the shipped topology of that name.
func readInput(arg string) ([]byte, error) {
	info, err := os.Stat(arg)
	missing := errors.Is(err, fs.ErrNotExist)
	if data, ok := topologies.Source(arg); ok && (missing || err == nil && info.IsDir()) {
		return data, nil
	}
	if missing {
		return nil, fmt.Errorf("there is no file %q; give a file, or a shipped topology: %s",
			arg, strings.Join(topologies.Names(), ", "))
	}
	data, err := textfile.ReadBytes(arg, plan.MaxFileBytes)
	if guess := textfile.EncodingWarning(arg, data); guess != "" {
		fmt.Fprintln(os.Stderr, "warning:", guess)
	}
	if importableFormat.Match(textfile.Decode(data[:min(len(data), 256)])) {
		return nil, fmt.Errorf("%s is another tool's file; 'xtplan import' converts it to a topology", arg)
	}
	return data, err
}

// importableFormat matches the start of an XML or tsnkit file, but not of YAML that starts with "<<".
var importableFormat = regexp.MustCompile(`^\s*(<[?!a-z]|link[,;\t]q_num|(stream|id)[,;\t]src)`)

// planKey matches JSON keys that a plan has and a topology does not. It also matches in
// malformed JSON, so that a damaged plan gets the plan parser's error messages.
var planKey = regexp.MustCompile(`"(?:format"\s*:\s*\d|topology"\s*:\s*\{|channels"\s*:\s*\[)`)

func isPlan(data []byte) bool {
	text := bytes.TrimSpace(textfile.Decode(data))
	return bytes.HasPrefix(text, []byte("{")) && planKey.Match(text)
}
