package topology

import (
	"path/filepath"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

var topologyFile = yamldoc.Kind{
	Name: "topology", StarterHint: "'xtplan new capsule' prints a topology to start from",
	MaxYAMLBytes: maxYAMLBytes, MaxJSONBytes: maxJSONBytes, MaxDepth: maxDepth, MaxValues: maxValues, MaxKeys: maxNodes,
}

// Load reads the topology in a file, as Parse does.
func Load(path string) (*Topology, error) {
	data, err := textfile.ReadBytes(path, maxJSONBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads and checks a topology in YAML or JSON. The error has one line for each
// mistake, as name:line:column: cause; remedy. A topology without a name key is named
// after the file.
func Parse(name string, data []byte) (*Topology, error) {
	mistakes := &textfile.Mistakes{File: name}
	root := topologyFile.Read(data, mistakes)
	if root == nil {
		return nil, mistakes.Err()
	}
	r := &reader{mistakes: mistakes, places: map[path]textfile.Place{}, rejected: map[path]bool{}}
	t := r.readTopology(root, baseName(name))
	if t != nil {
		t.check(r.reportAt)
	}
	if err := mistakes.Err(); err != nil {
		return nil, err
	}
	return t, nil
}

func baseName(file string) string {
	base := filepath.Base(file)
	if stem := strings.TrimSuffix(base, filepath.Ext(base)); stem != "" {
		return textfile.Compose(stem)
	}
	return "topology"
}
