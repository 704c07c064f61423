// Quarantine shows the managers voting to cut off a babbling sensor while one manager
// lies, and checks the outcome. It runs on real eBPF switches as root, and in the
// simulator otherwise. Given an xtplan command, it is the full xtplan.
//
//	go run ./examples/quarantine
//	go run ./examples/quarantine -fault fwd@A:unguard    # negative control: the sensor is not cut off
package main

import (
	"flag"
	"fmt"
	"os"
	"strings"

	"github.com/xtplan/xtplan/cmd"
)

var faults = []string{fmt.Sprintf("%s:babble:%d-", babblingSensor, firstBabbleCycle), lyingManager + ":lie"}

func main() {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		cmd.Main()
	}
	simulate := flag.Bool("sim", false, "use the simulator, even as root")
	flag.Func("fault", "inject one more fault, as `NAME:KIND[:FIRST-LAST]`", func(text string) error {
		faults = append(faults, text)
		return nil
	})
	flag.Parse()

	r, err := runWithRetries(*simulate, faults)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	r.printTimeline(os.Stdout)
	if !r.checkClaims(os.Stdout) {
		os.Exit(1)
	}
}
