// Package importer converts a network in WOPANet XML, GraphML or tsnkit CSV into a
// topology file, and lists what it had to leave out or change.
package importer

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
)

// MaxFileBytes is the size limit for one input file.
const MaxFileBytes = 32 << 20

const supportedFormats = "import reads WOPANet XML, GraphML, and tsnkit's two CSV files"

// File is one input file. Its format is detected from Data, never from Name.
type File struct {
	Name string
	Data []byte
}

// Result is an imported network.
type Result struct {
	Format   string
	YAML     []byte
	Topology *topology.Topology // as read back from YAML
	Notes    []*Note
}

// Import converts one XML file, or tsnkit's link and stream files in either order.
func Import(files ...File) (*Result, error) {
	n := &network{byID: map[string]*device{}}
	if err := n.read(files); err != nil {
		return nil, err
	}
	t, err := n.convert()
	if err != nil {
		return nil, err
	}
	r := &Result{Format: n.format, Notes: n.list}
	r.YAML = writeYAML(t, r, files)
	if r.Topology, err = readBack(r.YAML, t); err != nil {
		return nil, fmt.Errorf("%s: %w", n.file, err)
	}
	return r, nil
}

func (n *network) read(files []File) error {
	var tables []*table
	for _, file := range files {
		text, err := n.decode(file)
		switch {
		case err != nil:
			return err
		case !bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")):
			t, err := readTable(file.Name, text, &n.notes)
			if err != nil {
				return err
			}
			tables = append(tables, t)
		case len(files) > 1:
			return fmt.Errorf("%s is XML, which holds a whole network; import it alone", file.Name)
		default:
			return n.readXML(file.Name, text)
		}
	}
	return n.readTSNKit(tables)
}

func (n *network) readXML(file string, text []byte) error {
	n.file = file
	mistakes := &textfile.Mistakes{File: file}
	switch root := parseXML(text, mistakes); {
	case root == nil:
	case root.name == "elements":
		n.readWOPANet(root)
	case root.name == "graphml":
		n.readGraphML(root)
	case root.name == "results":
		root.errorf("these are WOPANet's results; import the network that they came from, whose root is <elements>")
	default:
		root.errorf("the root is <%.40s>, not <elements> or <graphml>; %s", root.name, supportedFormats)
	}
	return mistakes.Err()
}

func fileStem(file string) string {
	base := filepath.Base(file)
	return strings.TrimSuffix(base, filepath.Ext(base))
}
