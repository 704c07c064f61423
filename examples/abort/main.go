// Abort simulates a launch abort in closed loop. "abort fly" runs it under several
// protocols with the same faults, plots the attitude error, and checks the outcome.
// With any other command, the program is the full xtplan with this app built in.
//
//	go run ./examples/abort fly -o abort.png
package main

import (
	"flag"
	"fmt"
	"os"

	"github.com/xtplan/xtplan/cmd"
)

func main() {
	if len(os.Args) < 2 || os.Args[1] != "fly" {
		cmd.Main(app{})
	}
	flags := flag.NewFlagSet("abort fly", flag.ExitOnError)
	lab := flags.Bool("lab", false, "fly on real eBPF switches, which needs root")
	seed := flags.Uint64("seed", 1, "seed of the faults")
	plotFile := flags.String("o", "abort.png", "write the plot to `FILE`")
	_ = flags.Parse(os.Args[2:]) // flag.ExitOnError exits instead of returning an error

	fabric := []string{"sim"}
	if *lab {
		// Without --send-delay the lab would first do a calibration run run, which would fill the vehicle file.
		fabric = []string{"lab", "run", "--send-delay", "10ms"}
	}
	flights, err := flyAll(append(fabric, "--seed", fmt.Sprint(*seed)))
	if err == nil {
		err = writePlot(flights, *plotFile)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	if !printOutcomes(os.Stdout, flights) {
		os.Exit(1)
	}
}
