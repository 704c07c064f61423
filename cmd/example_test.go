package cmd_test

import (
	"github.com/xtplan/xtplan/cmd"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/replica"
)

// Your own; examples/cruise and examples/offload have whole ones.
var (
	autopilot   replica.App
	pathPlanner job.App
)

// This is all of a program's main. It has every verb, and a task can name its app.
func ExampleMain() { cmd.Main(autopilot) }

func ExampleMainWith() {
	cmd.MainWith(cmd.Apps{Tasks: []replica.App{autopilot}, Jobs: []job.App{pathPlanner}})
}
