package main

const reconfigDir = "internal/services/reconfig"

// reconfigMutants remove the rules of Midir. P.1 to P.5 are the principles of its section 7.
var reconfigMutants = []mutant{
	{
		name: "midir P.1: a plan may give a node another's ids",
		file: reconfigDir + "/transition/check.go",
		old:  "{noBypass, noImpersonation, sameFixedParts}",
		new:  "{noBypass, sameFixedParts}",
		pkg:  reconfigDir,
		test: "TestP1NoNodeGetsASecondVote",
	},
	// CheckCoexistence also catches a stolen id, so a node gets a second vote only if both checks are skipped.
	{
		name: "midir P.1: a plan is not checked",
		file: reconfigDir + "/manager/plancache.go",
		old:  "v.refusalReason = err.Error()",
		new:  "v.plan = p",
		pkg:  reconfigDir,
		test: "TestP1NoNodeGetsASecondVote",
	},
	{
		name: "midir P.2: a plan may have other guards",
		file: reconfigDir + "/transition/check.go",
		old:  "{noBypass, noImpersonation, sameFixedParts}",
		new:  "{noImpersonation, sameFixedParts}",
		pkg:  reconfigDir,
		test: "TestP2NoReplicaGetsPastTheGuardOfAnActuator",
	},
	{
		name: "midir P.2: a plan is not checked",
		file: reconfigDir + "/manager/plancache.go",
		old:  "v.refusalReason = err.Error()",
		new:  "v.plan = p",
		pkg:  reconfigDir,
		test: "TestP2NoReplicaGetsPastTheGuardOfAnActuator",
	},
	{
		name: "midir P.3: managers vote on a request before it is logged",
		file: reconfigDir + "/manager/votes.go",
		old:  "func (m *Manager) tableToVoteFor(sw int) *table {",
		new: `func (m *Manager) tableToVoteFor(sw int) *table {
			for q := range m.quorumRequests {
				defer func(before []int) {
					m.ledger.Quarantined = before
					m.ledger.Versions[sw]--
				}(m.ledger.Quarantined)
				m.ledger.Quarantined = []int{q.Node}
				m.ledger.Versions[sw]++
				return m.tableOf(sw)
			}`,
		pkg:  reconfigDir,
		test: "TestP3NoTableIsInstalledForARequestThatIsNotLogged",
	},
	{
		name: "midir P.3: followers agree with a leader when nothing is logged",
		file: reconfigDir + "/manager/votes.go",
		old:  "case t == nil ||",
		new: `case t == nil && leader.Mark == voter.Proposed:
			return voter.Ballot{Seq: g.Seq, Mark: voter.Agreed, Digest: leader.Digest}
		case t == nil ||`,
		pkg:  reconfigDir,
		test: "TestP3NoTableIsInstalledForARequestThatIsNotLogged",
	},
	{
		name: "midir P.4: f ballots win",
		file: reconfigDir + "/voter/voter.go",
		old:  "support < v.f+1",
		new:  "support < v.f",
		pkg:  reconfigDir,
		test: "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		name: "midir P.4: f approvals make an entry",
		file: reconfigDir + "/manager/consensus.go",
		old:  "approvals >= m.f+1",
		new:  "approvals >= m.f",
		pkg:  reconfigDir,
		test: "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		name: "midir P.4: f notices make an entry",
		file: reconfigDir + "/message/follower.go",
		old:  "(fl.f+1,",
		new:  "(fl.f,",
		pkg:  reconfigDir,
		test: "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		name: "midir P.4: f notices move the senders to another bank",
		file: reconfigDir + "/message/follower.go",
		old:  "count > b.f &&",
		new:  "count >= b.f &&",
		pkg:  reconfigDir,
		test: "TestP4NothingSucceedsWithoutACorrectManager",
	},
	{
		name: "midir P.5: managers reset before the error is logged",
		file: reconfigDir + "/manager/votes.go",
		old:  "case g.Suspended && m.ledger.ErrorLogged(sw, g.Seq):",
		new:  "case g.Suspended:",
		pkg:  reconfigDir,
		test: "TestP5EvidenceIsLoggedBeforeAReset",
	},
	{
		name: "midir voter: f ballots reset the voter",
		file: reconfigDir + "/voter/voter.go",
		old:  "votes >= v.f+1",
		new:  "votes >= v.f",
		pkg:  reconfigDir + "/voter",
		test: "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		name: "midir voter: a vote can be won twice",
		file: reconfigDir + "/voter/voter.go",
		old:  "case v.Applied || support",
		new:  "case support",
		pkg:  reconfigDir + "/voter",
		test: "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		name: "midir voter: old ballots count",
		file: reconfigDir + "/voter/voter.go",
		old:  "b.Seq != v.Seq",
		new:  "b.Seq > v.Seq",
		pkg:  reconfigDir + "/voter",
		test: "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		name: "midir voter: a complete proposal can be changed",
		file: reconfigDir + "/voter/voter.go",
		old:  "c.Mark == Writing && b.Basis > c.Basis",
		new:  "b.Basis > c.Basis",
		pkg:  reconfigDir + "/voter",
		test: "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		name: "midir voter: parts of two proposals mix",
		file: reconfigDir + "/voter/voter.go",
		old:  "c.Mark != Writing || b.Basis != c.Basis ||",
		new:  "c.Mark != Writing ||",
		pkg:  reconfigDir + "/voter",
		test: "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		name: "midir voter: a silent leader never times out",
		file: reconfigDir + "/voter/voter.go",
		old:  " || v.Count(TimedOut) > v.f",
		new:  "",
		pkg:  reconfigDir + "/voter",
		test: "TestEveryStateIsSafeAndLiveWithOneByzantine",
	},
	{
		name: "midir guard: an older table is installed",
		file: reconfigDir + "/guard/guard.go",
		old:  "table.Version <= g.version",
		new:  "false",
		pkg:  reconfigDir,
		test: "TestAGuardNeverInstallsAnOlderTable",
	},
	{
		name: "midir log: an answered request counts again",
		file: reconfigDir + "/ledger/ledger.go",
		old:  "l.answeredAt[q] <= since",
		new:  "true",
		pkg:  reconfigDir,
		test: "TestARequestThatIsRepeatedCountsOnce",
	},
	{
		name: "midir log: a new plan uses the live bank",
		file: reconfigDir + "/ledger/ledger.go",
		old:  "bank == l.Live.Bank",
		new:  "false",
		pkg:  reconfigDir,
		test: "TestNoNewPlanUsesTheLiveBank",
	},
	{
		name: "midir manager: senders move though no plane has the plan",
		file: reconfigDir + "/manager/stages.go",
		old:  "len(planes) < p.Topology.Network.Planes && ",
		new:  "",
		pkg:  reconfigDir,
		test: "TestAPlanThatTooFewSwitchesInstallIsAbandoned",
	},
	{
		name: "midir manager: ids are reused while a switch may still have them",
		file: reconfigDir + "/manager/refusal.go",
		old:  "g.Version < version",
		new:  "g.Version < version && false",
		pkg:  reconfigDir,
		test: "TestASwitchThatMissedTooManyPlansBlocksTheNext",
	},
}
