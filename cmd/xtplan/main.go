// Command xtplan plans, proves, runs and reports on fault-tolerant control over
// redundant Ethernet.
package main

import "github.com/xtplan/xtplan/cmd"

func main() { cmd.Main() }
