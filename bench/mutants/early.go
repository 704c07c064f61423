package main

// earlyMutants remove the rules of early decision.
var earlyMutants = []mutant{
	{
		name: "early: any plane's message settles a sensor",
		file: "internal/protocol/crosstalk/window.go",
		old:  "c := &w.channels[lastPlane]\n\treturn !c.conflict && c.Message() != nil",
		new:  "return w.Message() != nil",
		pkg:  "internal/node",
		test: "TestAnEarlyDecisionIsEveryReplicasDecisionAtTheClose",
	},
	{
		name: "early: the first plane settles a sensor",
		file: "internal/node/early.go",
		old:  "max(s.lastPlane, afdx",
		new:  "min(s.lastPlane, afdx",
		pkg:  "internal/node",
		test: "TestAnEarlyDecisionIsEveryReplicasDecisionAtTheClose",
	},
	{
		name: "early: one sensor is not waited for",
		file: "internal/node/early.go",
		old:  "ContainsFunc(e.sensors,",
		new:  "ContainsFunc(e.sensors[1:],",
		pkg:  "internal/node",
		test: "TestAnEarlyDecisionIsEveryReplicasDecisionAtTheClose",
	},
	{
		name: "early: a replica always waits",
		file: "internal/node/early.go",
		old:  "if e.mayDecide && !slices",
		new:  "if false && !slices",
		pkg:  "internal/fabric/sim",
		test: "TestOneSilentSensorBringsBackTheWait",
	},
	{
		name: "early: an output leaves before wcet has passed",
		file: "internal/node/early.go",
		old:  "at+time.Duration(e.spec.Repeats)*e.wcet",
		new:  "at",
		pkg:  "internal/node",
		test: "TestAnOutputLeavesWCETAfterTheDecisionAndTheStateAsPlanned",
	},
	{
		name: "early: the decision is not checked at the close",
		file: "internal/node/early.go",
		old:  "if s.window.Overturned(",
		new:  "if false && s.window.Overturned(",
		pkg:  "internal/node",
		test: "TestAValueThatChangesAfterAnEarlyDecisionIsRecorded",
	},
	{
		name: "early: an overturned decision passes",
		file: "internal/results/checker/task.go",
		old:  "t.addOverturned(e)",
		new:  "",
		pkg:  "internal/results/checker",
		test: "TestAnOverturnedDecisionFailsEvenInALateCycle",
	},
	{
		name: "early: a send is judged by its latest time",
		file: "internal/results/checker/lateness.go",
		old:  "window.To - e.Early",
		new:  "window.To",
		pkg:  "internal/results/checker",
		test: "TestAnEarlyOutputIsLateByItsOwnSchedule",
	},
}
