// Quarantine shows a babbling sensor cut off by the managers' vote, while one of
// them lies, and checks the outcome. It runs on real eBPF switches if it is root,
// and in the simulator otherwise. With a verb it is a whole xtplan.
//
//	go run ./examples/quarantine
//	go run ./examples/quarantine -fault fwd@A:unguard    # a control: the sensor stays in
package main

import (
	"flag"
	"fmt"
	"os"
	"strings"

	"github.com/xtplan/xtplan/cmd"
)

var faults = []string{fmt.Sprintf("%s:babble:%d-", babbler, babbleFrom), liar + ":lie"}

func main() {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		cmd.Main()
	}
	simulate := flag.Bool("sim", false, "use the simulator, even as root")
	flag.Func("fault", "put in one more fault, as `NAME:KIND[:FIRST-LAST]`", func(text string) error {
		faults = append(faults, text)
		return nil
	})
	flag.Parse()

	r, err := perform(*simulate, faults)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	if r.tell(os.Stdout); !r.judge(os.Stdout) {
		os.Exit(1)
	}
}
