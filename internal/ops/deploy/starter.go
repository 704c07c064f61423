package deploy

import (
	"embed"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/template"

	"github.com/xtplan/xtplan/planner/plan"
)

// Units holds the systemd units that are the same on every host, under units/.
//
//go:embed units
var Units embed.FS

//go:embed templates
var templates embed.FS

func render(w io.Writer, name string, data any) error {
	t, err := template.ParseFS(templates, "templates/"+name)
	if err != nil {
		return err
	}
	return t.Execute(w, data)
}

// Starter writes a hosts file that gives each switch, and each node that runs an
// agent, a host of its own.
func Starter(w io.Writer, p *plan.Plan) error {
	type block struct {
		Host, Kind, Name string
		Ports            []string
	}
	var blocks []block
	agents := (&Rack{plan: p}).run().Nodes()
	taken := map[string]bool{"all": true, "ungrouped": true, "xtplan": true, external: true}
	for _, d := range devices(p) {
		b := block{Host: strings.ToLower(d.id()), Kind: "switches", Name: yamlString(d.name)}
		if !d.isSwitch {
			b.Kind = "nodes"
			if !slices.Contains(agents, d.name) {
				continue
			}
		}
		if taken[b.Host] {
			b.Host += "." + digest(d.name)[:8]
		}
		taken[b.Host] = true
		for i, s := range d.ports {
			line := fmt.Sprintf("%s: eth%d", yamlString(s.label), i+1)
			if !strings.Contains(s.peer, "@") && !slices.Contains(agents, s.peer) {
				line += `   # runs no agent; "none" leaves it unplugged`
			}
			b.Ports = append(b.Ports, line)
		}
		blocks = append(blocks, b)
	}
	return render(w, "starter.yaml", blocks)
}
