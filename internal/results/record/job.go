package record

// The causes of Served in a job's service, with the fields that each one fills.
// Count is a task's number, and Output a digest of a task or of all its records.
const (
	// CauseSubmitted: an input took the task Output from its app.
	CauseSubmitted = "submitted"
	// CauseOrdered: a coordinator put the task Output from the input Peer in place
	// Count. Text is Computes if it has a result.
	CauseOrdered = "ordered"
	// CauseDropped: a coordinator found the task Output from the input Peer invalid,
	// or with no Peer, an input found its own too long.
	CauseDropped = "dropped"
	// CauseComputed: a worker computed Output for task Count.
	CauseComputed = "computed"
	// CauseSpoiled: a fault changed the records of task Count, which were Output.
	CauseSpoiled = "spoiled"
	// CauseDelivered: an output accepted that many Records, Output, for task Count.
	// There is no Output if computing failed.
	CauseDelivered = "delivered"
	// CauseReassigned: a coordinator gave up on the executor Peer for task Count.
	CauseReassigned = "reassigned"
	// CauseBarred: a coordinator barred the executor Peer, for the cheat Text.
	CauseBarred = "barred"
	// CauseRecovered: a verifier got a chunk of task Count from Peer, second-hand.
	CauseRecovered = "recovered"
	// CauseDeposed: a verifier's group lost its leader Peer, of term Count, on the word of the output Text.
	CauseDeposed = "deposed"
	// CauseSwitched: a coordinator gave the group Peer the role Text.
	CauseSwitched = "switched"
	// CauseSpent: a worker Took processor time for task Count, on the work Text.
	CauseSpent = "spent"
)

// Texts of those events.
const (
	Computes = "computes"

	Updating  = "updating"
	Computing = "computing"
	Verifying = "verifying"
)
