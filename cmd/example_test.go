package cmd_test

import (
	"github.com/xtplan/xtplan/cmd"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/replica"
)

// These stand for your own apps. See examples/cruise and examples/offload for complete ones.
var (
	autopilot   replica.App
	pathPlanner job.App
)

// This is a program's entire main function. The program has all of xtplan's commands, and
// a task can name the autopilot as its app.
func ExampleMain() { cmd.Main(autopilot) }

func ExampleMainWith() {
	cmd.MainWith(cmd.Apps{Tasks: []replica.App{autopilot}, Jobs: []job.App{pathPlanner}})
}
