package main

import "slices"

const midir = "internal/services/reconfig"

var mutants = slices.Concat(managerMutants, jobMutants)

var managerMutants = []mutant{
	{
		"midir P.1: ids may change hands", midir + "/transition/check.go",
		"{noBypass, noImpersonation, sameGround}", "{noBypass, sameGround}",
		midir, "TestP1NoNodeGetsASecondVote",
	},
	{
		// The check of the union catches a stolen id as well, so the harm takes the loss of both.
		"midir P.1: a plan is not checked", midir + "/manager/library.go",
		"b.reason = err.Error()", "b.plan = p",
		midir, "TestP1NoNodeGetsASecondVote",
	},
	{
		"midir P.2: a plan may have other guards", midir + "/transition/check.go",
		"{noBypass, noImpersonation, sameGround}", "{noImpersonation, sameGround}",
		midir, "TestP2NoReplicaGetsPastTheGuardOfAnActuator",
	},
	{
		"midir P.2: a plan is not checked", midir + "/manager/library.go",
		"b.reason = err.Error()", "b.plan = p",
		midir, "TestP2NoReplicaGetsPastTheGuardOfAnActuator",
	},
	{
		"midir P.3: managers vote on a request before it is logged", midir + "/manager/votes.go",
		"func (m *Manager) wants(sw int) *table {", `func (m *Manager) wants(sw int) *table {
			for q := range m.requests {
				defer func(out []int) { m.ledger.Quarantined = out; m.ledger.Versions[sw]-- }(m.ledger.Quarantined)
				m.ledger.Quarantined = []int{q.Node}
				m.ledger.Versions[sw]++
				return m.tableOf(sw)
			}`,
		midir, "TestP3NoTableGoesInForARequestThatIsNotLogged",
	},
	{
		"midir P.3: followers back a leader when nothing is logged", midir + "/manager/votes.go",
		"case t == nil ||", `case t == nil && leader.Mark == voter.Proposed:
			return voter.Ballot{Seq: w.Seq, Mark: voter.Agreed, Digest: leader.Digest}
		case t == nil ||`,
		midir, "TestP3NoTableGoesInForARequestThatIsNotLogged",
	},
	{
		"midir P.4: f ballots win", midir + "/voter/voter.go",
		"support < v.f+1", "support < v.f",
		midir, "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		"midir P.4: f approvals make an entry", midir + "/manager/order.go",
		"approvals >= m.f+1", "approvals >= m.f",
		midir, "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		"midir P.4: f notices make an entry", midir + "/message/follow.go",
		"AtLeast(w.f+1,", "AtLeast(w.f,",
		midir, "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		"midir P.4: f notices move the senders", midir + "/message/follow.go",
		"count > b.f &&", "count >= b.f &&",
		midir, "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		"midir P.5: managers reset at once", midir + "/manager/votes.go",
		"case w.Suspended && m.ledger.Logged(sw, w.Seq):", "case w.Suspended:",
		midir, "TestP5EvidenceIsLoggedBeforeAReset",
	},
	{
		"midir voter: f reset it", midir + "/voter/voter.go",
		"votes >= v.f+1", "votes >= v.f",
		midir + "/voter", "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		"midir voter: a vote is won again", midir + "/voter/voter.go",
		"case v.Applied || support", "case support",
		midir + "/voter", "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		"midir voter: old ballots count", midir + "/voter/voter.go",
		"b.Seq != v.Seq", "b.Seq > v.Seq",
		midir + "/voter", "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		"midir voter: a proposal is not frozen", midir + "/voter/voter.go",
		"c.Mark == Writing && b.Basis > c.Basis", "b.Basis > c.Basis",
		midir + "/voter", "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		"midir voter: parts of two proposals mix", midir + "/voter/voter.go",
		"c.Mark != Writing || b.Basis != c.Basis ||", "c.Mark != Writing ||",
		midir + "/voter", "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		"midir voter: a silent leader is waited for", midir + "/voter/voter.go",
		" || v.Count(TimedOut) > v.f", "",
		midir + "/voter", "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		"midir guard: an older table goes in", midir + "/guard/guard.go",
		"table.Version <= g.version", "false",
		midir, "TestAGuardKeepsItsTableAndNeverGoesBack",
	},
	{
		"midir log: an answered request counts again", midir + "/ledger/ledger.go",
		"l.settled[q] <= since", "true",
		midir, "TestARequestThatIsRepeatedCountsOnce",
	},
	{
		"midir log: a plan takes the live bank", midir + "/ledger/ledger.go",
		"bank == l.Live.Bank", "false",
		midir, "TestNoPlanTakesTheLiveBank",
	},
	{
		"midir manager: senders move though no plane has the plan", midir + "/manager/stages.go",
		"len(planes) < p.Topology.Network.Planes && ", "",
		midir, "TestAPlanThatTooFewSwitchesTakeIsAbandoned",
	},
	{
		"midir manager: ids are reused while a switch may hold them", midir + "/manager/judge.go",
		"w.Version < version", "w.Version < version && false",
		midir, "TestASwitchThatMissedTooManyPlansBlocksTheNext",
	},
}
