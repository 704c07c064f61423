// Offload runs two heavy jobs beside a 40 Hz control loop while three of the four
// executors are faulty, and checks the outcome. It runs on real eBPF switches as root,
// and in the simulator otherwise. Given an xtplan command, it is the full xtplan.
//
//	go run ./examples/offload
//	go run ./examples/offload -protocol unchecked    # negative control: wrong results are delivered
//	go run ./examples/offload -costs                 # processor time under each protocol
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/cmd"
)

var protocols = []string{"verified", "replicated", "unchecked"}

func main() {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		cmd.MainWith(cmd.Apps{Jobs: appsFromEnv()})
	}
	t := defaultScenario
	flag.BoolVar(&t.simulate, "sim", false, "use the simulator, even as root")
	flag.StringVar(&t.protocol, "protocol", t.protocol, "run the jobs as verified, replicated or unchecked")
	measure := flag.Bool("costs", false, "measure processor time in the lab, with no faults; it needs root")
	flag.Parse()

	held, err := true, error(nil)
	switch {
	case flag.NArg() > 0:
		err = fmt.Errorf("%q follows a flag; a command must come first, and the demo takes no arguments", flag.Arg(0))
	case !slices.Contains(protocols, t.protocol):
		err = fmt.Errorf("-protocol %q: choose from %s", t.protocol, strings.Join(protocols, ", "))
	case *measure && flag.NFlag() > 1:
		err = errors.New("-costs runs every protocol in the lab, and takes no other flag")
	case *measure:
		err = measureCosts(os.Stdout)
	default:
		held, err = t.runDemo(os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	if !held {
		os.Exit(1)
	}
}
