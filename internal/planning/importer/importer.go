// Package importer turns other tools' descriptions of a network into a topology
// file, and lists what it could not carry over.
package importer

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/planner/topology"
)

// MaxFileBytes is the size of the largest file that is worth reading.
const MaxFileBytes = 32 << 20

const formats = "import reads WOPANet XML, GraphML, and tsnkit's two CSV files"

// File is an input. Its name says nothing of its format.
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

// Import reads one XML file, or tsnkit's links and streams in either order.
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
		root.fail("these are WOPANet's results; import the network that they came from, whose root is <elements>")
	default:
		root.fail("the root is <%.40s>, not <elements> or <graphml>; %s", root.name, formats)
	}
	return mistakes.Err()
}

func stem(file string) string {
	base := filepath.Base(file)
	return strings.TrimSuffix(base, filepath.Ext(base))
}
