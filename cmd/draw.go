package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/results/diagram"
)

var drawFormats = []string{"svg", "png", "dot"}

type drawFlags struct {
	output, format string
	plan, flat     bool
	route          diagram.RouteFilter
}

func drawCommand() *cobra.Command {
	var f drawFlags
	c := &cobra.Command{
		Use:   "draw TOPO|PLAN",
		Short: "Draw the network, its cross-links and a sensor's route",
		Long: `Draw a topology's switches, links and nodes. For a plan, also draw the planes, the
cross-links and the route of one sensor, by default the slowest. With --route,
--sensor, --task or --plane, a topology is planned first.`,
		Example: `  xtplan draw rover.yaml
  xtplan draw capsule --sensor imu1 -o imu1.png
  xtplan draw rover.plan.json --format dot -o - | dot -Tpdf > rover.pdf`,
		Args: oneArg("a topology or a plan"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c, args[0]) },
	}
	c.Flags().StringVarP(&f.output, "output", "o", "",
		"write the picture to `FILE`, or to standard output if FILE is - (default: NAME.svg)")
	c.Flags().StringVar(&f.format, "format", "",
		"the `FORMAT`: svg, png or dot (default: from the output's extension, else svg)")
	c.Flags().BoolVar(&f.plan, "route", false, "plan the topology first")
	c.Flags().BoolVar(&f.flat, "flat", false, "draw all planes as one")
	c.Flags().StringVar(&f.route.Sensor, "sensor", "", "show the route of this `NODE`")
	c.Flags().StringVar(&f.route.Task, "task", "", "show a route of this `TASK`")
	c.Flags().StringVar(&f.route.Plane, "plane", "", "show the route of the frame sent on this `PLANE`: A, B, ...")
	return c
}

func (f *drawFlags) check(c *cobra.Command, arg string) error {
	formatSource := "--format"
	if f.format == "" {
		formatSource = "-o " + f.output
		f.format = cmp.Or(strings.TrimPrefix(filepath.Ext(f.output), "."), "svg")
	}
	if f.format = strings.ToLower(f.format); f.format == "gv" {
		f.format = "dot"
	}
	stdout, isFile := c.OutOrStdout().(*os.File)
	switch {
	case sameFile(arg, f.output):
		return fmt.Errorf("-o %s would overwrite the input; name another file", f.output)
	case !slices.Contains(drawFormats, f.format):
		return fmt.Errorf("%s: no format is named %q%s", formatSource, f.format, suggest.Hint("", drawFormats))
	case f.format == "png" && f.output == "-" && isFile && term.IsTerminal(int(stdout.Fd())):
		return errors.New("a PNG would garble the terminal; name a file with -o, or redirect the output")
	}
	return nil
}

func (f *drawFlags) run(c *cobra.Command, arg string) error {
	if err := f.check(c, arg); err != nil {
		return err
	}
	view, err := f.view(c, arg)
	if err != nil {
		return err
	}
	view.Flat = f.flat
	path := cmp.Or(f.output, strings.TrimSuffix(planFileName(view.Topology.Name), "plan.json")+f.format)
	if err := emit(c, path, f.writer(c, view)); err != nil {
		return err
	}
	if f.output == "" {
		note(c, "wrote %s", path)
	}
	return nil
}

func (f *drawFlags) view(c *cobra.Command, arg string) (diagram.View, error) {
	topo, p, err := loadTopologyOrPlan(arg)
	if err == nil && p == nil && (f.plan || f.route != diagram.RouteFilter{}) {
		p, err = routeTopology(c, topo)
	}
	switch {
	case err != nil:
		return diagram.View{}, err
	case p == nil:
		return diagram.View{Topology: topo, Positions: topo.Network.CrossLinks.At}, nil
	}
	return diagram.PlanView(p, f.route)
}

func (f *drawFlags) writer(c *cobra.Command, view diagram.View) func(io.Writer) error {
	if f.format == "dot" {
		return func(w io.Writer) error { return diagram.DOT(w, view) }
	}
	drawn := diagram.Network(view)
	if f.format == "svg" {
		return drawn.SVG
	}
	if text := drawn.FirstUnprintableText(); text != "" {
		note(c, "warning: the built-in font lacks characters of %q, which come out as boxes; SVG shows them", text)
	}
	return drawn.PNG
}
