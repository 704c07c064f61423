// Abort simulates a launch abort in closed loop. "abort fly" runs it under several
// protocols with the same faults, plots the attitude error, and checks the outcome.
// "abort study" compares the protocols' latency, processor time and flight at f=1 and f=2.
// With any other command, the program is the full xtplan with this app built in.
//
//	go run ./examples/abort fly -o abort.png
//	go run ./examples/abort study
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"

	"github.com/xtplan/xtplan/cmd"
)

func main() {
	switch {
	case len(os.Args) > 1 && os.Args[1] == "fly":
		flyCommand(os.Args[2:])
	case len(os.Args) > 1 && os.Args[1] == "study":
		studyCommand(os.Args[2:])
	default:
		cmd.Main(app{})
	}
}

func flyCommand(args []string) {
	flags := flag.NewFlagSet("abort fly", flag.ExitOnError)
	lab := flags.Bool("lab", false, "fly on real eBPF switches, which needs root")
	seed := flags.Uint64("seed", 1, "seed of the faults")
	plotFile := flags.String("o", "abort.png", "write the plot to `FILE`")
	_ = flags.Parse(args) // flag.ExitOnError exits instead of returning an error

	fabric := []string{"sim"}
	if *lab {
		// Without --send-delay the lab would first do a calibration run, which would fill the vehicle file.
		fabric = []string{"lab", "run", "--send-delay", "10ms"}
	}
	flights, err := flyAll(append(fabric, "--seed", fmt.Sprint(*seed)))
	if err == nil {
		err = writePlot(flights, *plotFile)
	}
	exitOn(err)
	if !printOutcomes(os.Stdout, flights) {
		os.Exit(1)
	}
}

func studyCommand(args []string) {
	flags := flag.NewFlagSet("abort study", flag.ExitOnError)
	seed := flags.Uint64("seed", 1, "seed of the simulator's delays")
	tolerated := []int{1, 2}
	flags.Func("f", "fly only the designs that tolerate `N` faulty nodes, 1 or 2", func(text string) error {
		f, err := strconv.Atoi(text)
		if err != nil || f < 1 || f > 2 {
			return errors.New("it must be 1 or 2")
		}
		tolerated = []int{f}
		return nil
	})
	_ = flags.Parse(args) // flag.ExitOnError exits instead of returning an error

	trials, err := study(designs(tolerated), *seed)
	exitOn(err)
	exitOn(printTrials(os.Stdout, trials))
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
}
