package main

const osiris = "internal/services/jobs"

// ofJobs is a mutant of one file of package osiris, whose own test must fail.
func ofJobs(name, file, old, changed, test string) mutant {
	return mutant{"osiris " + name, osiris + "/" + file, old, changed, osiris, test}
}

var jobMutants = []mutant{
	ofJobs("mismatch: records are not checked", "check.go", " || !state.Valid(task, record)", "", "TestAnInvalidRecordIsCaught"),
	ofJobs("duplication: order is not checked", "check.go", "a.records > 0 && !state.Before(a.last, record)", "false", "TestARepeatedRecordIsCaught"),
	ofJobs("duplication: order is checked only within a chunk", "check.go", "a.records > 0 && !state", "len(chunk) > len(record) && &record[0] != &chunk[1] && !state",
		"TestARecordRepeatedAcrossChunksIsCaught"),
	ofJobs("omission: records are not counted", "check.go", "final && a.records != size", "false", "TestAMissingRecordIsCaught"),
	ofJobs("forgery: a chunk's digest is not checked", "transfer.go", "codec.Sum(data) != a.digest", "false", "TestAChunkThatItsDigestDoesNotMatchIsCaught"),
	ofJobs("forgery: a result's digest is not checked", "transfer.go", "codec.Sum(data) != a.digest", "false", "TestALeaderCannotChangeAResult"),
	ofJobs("forgery: the executor is blamed for a verifier's", "recovery.go", "forged && from == p.executor:\n\t\tv.catch(from,", "forged:\n\t\tv.catch(p.executor,",
		"TestAVerifierCannotFrameAnExecutorWithAForgedChunk"),
	ofJobs("equivocation: a second digest is no offence", "verifier.go", "it.digest != s.chunks[it.index].digest", "false", "TestTheFirstDigestOfAChunkStands"),
	ofJobs("equivocation: the last digest stands", "verifier.go", "v.catch(executor, equivocation)", "v.catch(executor, equivocation)\ns.chunks[it.index].digest = it.digest",
		"TestTheFirstDigestOfAChunkStands"),
	ofJobs("usurpation: signatures are not checked", "follower.go", " || !m.Signer.Verify(signer, statement, signed[1:])", "", "TestAClaimNeedsTheSignaturesOfACorrectCoordinator"),
	ofJobs("usurpation: a signer counts twice", "follower.go", "signer <= last", "signer < last", "TestAClaimNeedsTheSignaturesOfACorrectCoordinator"),
	ofJobs("log: an executor passes on any signature", "follower.go", "c.signature = nil", "_ = c", "TestOneCoordinatorsBadSignatureBarsNobody"),
	ofJobs("log: f coordinators are believed", "follower.go", "len(backers) < f.m.Crew.F+1", "len(backers) < f.m.Crew.F", "TestOneCoordinatorCannotChangeATask"),
	ofJobs("verdicts: f are believed", "transfer.go", "same >= crew.F+1", "same >= crew.F", "TestAResultNeedsFPlusOneVerifiersOfOneGroup"),
	ofJobs("verdicts: groups count together", "transfer.go", "o == said && crew.GroupOf(worker) == group", "o == said && worker >= 0", "TestAResultNeedsFPlusOneVerifiersOfOneGroup"),
	ofJobs("charges: f bar an executor", "coordinator.go", "< c.Crew.F+1", "< c.Crew.F", "TestFVerifiersCannotBarACorrectExecutor"),
	ofJobs("neglect: complaints are not heeded", "verifier.go", "v.depose(from.output)", "", "TestANegligentLeaderIsReplaced"),
	ofJobs("neglect: every complaint is heeded", "leader.go", "len(heeded) > v.Crew.F || ", "", "TestAnOutputThatDeposesFPlusOneLeadersIsNotHeeded"),
	ofJobs("recovery: verifiers pass on no chunk", "worker.go", "data = w.verifier.holding(id)", "", "TestAChunkThatOneCorrectVerifierGotIsRecovered"),
	ofJobs("silence: tasks never time out", "assign.go", "a.deadline != 0 && c.closed > a.deadline", "false", "TestATaskIsReassignedAfterTwiceAsLongEachTime"),
	ofJobs("silence: no back-off", "assign.go", " << min(attempts, mostDoublings)", "", "TestATaskIsReassignedAfterTwiceAsLongEachTime"),
	ofJobs("silence: tasks wait for any executor", "assign.go", "c.crew[i].strikes < strikesOut", "true", "TestTasksDoNotQueueForExecutorsThatKeepTimingOut"),
	ofJobs("silence: a backlog counts as one", "coordinator.go", "c.excuse(d)", "", "TestTheVerifiersBacklogIsNotHeldAgainstExecutors"),
	ofJobs("state: tasks see the latest version", "worker.go", "w.latest = after", "defer func() { w.core.add(w.now(), chore{work: func(func(func())) { *before = *after }}) }()",
		"TestEachTaskIsComputedOnceOnItsOwnVersionOfTheState"),
	ofJobs("memory: verifiers keep finished tasks", "verifier.go", "delete(v.cases, e.task)", "", "TestNodesKeepOnlyOpenTasks"),
	{"osiris planner: jobs' traffic is not bounded", "internal/planning/planner/problems.go", "append(problems, jobProblems(p)...)", "problems", "internal/planning/planner", "TestAJobThatCouldCostALoopItsWindowIsRefused"},
}
