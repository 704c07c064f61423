// Abort flies a launch abort in closed loop. "abort fly" flies it under each
// protocol with the same faults, plots the attitude error, and checks the outcome.
// With any other verb it is a whole xtplan.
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
	picture := flags.String("o", "abort.png", "write the plot to `FILE`")
	_ = flags.Parse(os.Args[2:]) // it exits on an error

	fabric := []string{"sim"}
	if *lab {
		// Without a send delay the lab would rehearse, and use up the vehicle.
		fabric = []string{"lab", "run", "--send-delay", "10ms"}
	}
	flights, err := flyAll(append(fabric, "--seed", fmt.Sprint(*seed)))
	if err == nil {
		err = draw(flights, *picture)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	if !judge(os.Stdout, flights) {
		os.Exit(1)
	}
}
