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
		return nil,
			fmt.Errorf(
				`%s is a plan, and this takes a topology; give the file that it was routed from, or save the plan's "topology" as one`, arg)
	}
	return topology.Parse(arg, data)
}

// loadTopologyOrPlan reads either. The plan is nil for a topology.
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

// readInput lets a file win over a shipped topology, but not a directory.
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
	if guess := textfile.Guess(arg, data); guess != "" {
		fmt.Fprintln(os.Stderr, "warning:", guess)
	}
	if foreign.Match(textfile.Decode(data[:min(len(data), 256)])) {
		return nil, fmt.Errorf("%s is another tool's file; 'xtplan import' makes a topology of it", arg)
	}
	return data, err
}

// foreign matches the start of XML, and of tsnkit's files. YAML may start with "<<".
var foreign = regexp.MustCompile(`^\s*(<[?!a-z]|link[,;\t]q_num|(stream|id)[,;\t]src)`)

// planKey matches keys that no topology has. It also finds them in JSON that is
// broken, whose mistakes are then told in a plan's terms.
var planKey = regexp.MustCompile(`"(?:format"\s*:\s*\d|topology"\s*:\s*\{|channels"\s*:\s*\[)`)

func isPlan(data []byte) bool {
	text := bytes.TrimSpace(textfile.Decode(data))
	return bytes.HasPrefix(text, []byte("{")) && planKey.Match(text)
}
