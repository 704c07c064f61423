package record

import "time"

// The stored causes of a job's events.
const (
	causeSubmitted  = "submitted"
	causeOrdered    = "ordered"
	causeDropped    = "dropped"
	causeComputed   = "computed"
	causeFalsified  = "spoiled"
	causeDelivered  = "delivered"
	causeReassigned = "reassigned"
	causeBarred     = "barred"
	causeRecovered  = "recovered"
	causeDeposed    = "deposed"
	causeSwitched   = "switched"
	causeSpent      = "spent"
)

// hasResult is the stored text of a JobTaskOrdered that has a result.
const hasResult = "computes"

// The kinds of work in TimeSpent.
const (
	Updating  = "updating"
	Computing = "computing"
	Verifying = "verifying"
)

// JobTaskRecords is the digest of all records of the task with that number.
type JobTaskRecords struct {
	Task    int64
	Records Digest
}

// JobTaskSubmitted says that an input node got a task from its app.
type JobTaskSubmitted struct {
	Content Digest
}

func (v JobTaskSubmitted) stored() Event {
	return Event{Cause: causeSubmitted, Output: v.Content}
}

// JobTaskOrdered says that a coordinator gave a number to a task from an input node.
type JobTaskOrdered struct {
	Task      int64
	Content   Digest
	Input     string
	HasResult bool // false for a task that only updates the state
}

func (v JobTaskOrdered) stored() Event {
	e := Event{Cause: causeOrdered, Count: v.Task, Output: v.Content, Peer: v.Input}
	if v.HasResult {
		e.Text = hasResult
	}
	return e
}

// JobTaskDropped says that a coordinator found a task invalid. Input is empty if the
// input node itself found the task too long.
type JobTaskDropped struct {
	Content Digest
	Input   string
}

func (v JobTaskDropped) stored() Event {
	return Event{Cause: causeDropped, Output: v.Content, Peer: v.Input}
}

// JobTaskComputed says that a worker computed a task's records.
type JobTaskComputed JobTaskRecords

func (v JobTaskComputed) stored() Event {
	return Event{Cause: causeComputed, Count: v.Task, Output: v.Records}
}

// JobTaskFalsified says that an injected fault changed a task's records. It holds the correct ones.
type JobTaskFalsified JobTaskRecords

func (v JobTaskFalsified) stored() Event {
	return Event{Cause: causeFalsified, Count: v.Task, Output: v.Records}
}

// ResultDelivered says that an output node accepted a task's result.
type ResultDelivered struct {
	Task        int64
	Records     Digest // zero if the computation failed
	RecordCount int64
}

func (v ResultDelivered) stored() Event {
	return Event{Cause: causeDelivered, Count: v.Task, Output: v.Records, Records: v.RecordCount}
}

// JobTaskReassigned says that a coordinator stopped waiting for an executor.
type JobTaskReassigned struct {
	Task     int64
	Executor string
}

func (v JobTaskReassigned) stored() Event {
	return Event{Cause: causeReassigned, Count: v.Task, Peer: v.Executor}
}

// ExecutorBarred says that a coordinator excluded an executor that had sent wrong records.
type ExecutorBarred struct {
	Executor string
	Reason   string
}

func (v ExecutorBarred) stored() Event {
	return Event{Cause: causeBarred, Peer: v.Executor, Text: v.Reason}
}

// ChunkRecovered says that a verifier got a chunk of a task's records from another verifier.
type ChunkRecovered struct {
	Task int64
	From string
}

func (v ChunkRecovered) stored() Event {
	return Event{Cause: causeRecovered, Count: v.Task, Peer: v.From}
}

// LeaderDeposed says that a group of verifiers replaced its leader, after an output node complained.
type LeaderDeposed struct {
	Term       int64
	Leader     string
	OutputNode string
}

func (v LeaderDeposed) stored() Event {
	return Event{Cause: causeDeposed, Count: v.Term, Peer: v.Leader, Text: v.OutputNode}
}

// RoleSwitched says that a coordinator gave a group of workers another role.
type RoleSwitched struct {
	Group string
	Role  string
}

func (v RoleSwitched) stored() Event {
	return Event{Cause: causeSwitched, Peer: v.Group, Text: v.Role}
}

// TimeSpent says how much processor time a worker spent on a task.
type TimeSpent struct {
	Task int64
	Work string // Updating, Computing or Verifying
	Took time.Duration
}

func (v TimeSpent) stored() Event {
	return Event{Cause: causeSpent, Count: v.Task, Text: v.Work, Took: v.Took}
}

func (e *Event) asJobEvent() ServiceEvent {
	switch e.Cause {
	case causeSubmitted:
		return JobTaskSubmitted{Content: e.Output}
	case causeOrdered:
		return JobTaskOrdered{Task: e.Count, Content: e.Output, Input: e.Peer, HasResult: e.Text == hasResult}
	case causeDropped:
		return JobTaskDropped{Content: e.Output, Input: e.Peer}
	case causeComputed:
		return JobTaskComputed{Task: e.Count, Records: e.Output}
	case causeFalsified:
		return JobTaskFalsified{Task: e.Count, Records: e.Output}
	case causeDelivered:
		return ResultDelivered{Task: e.Count, Records: e.Output, RecordCount: e.Records}
	case causeReassigned:
		return JobTaskReassigned{Task: e.Count, Executor: e.Peer}
	case causeBarred:
		return ExecutorBarred{Executor: e.Peer, Reason: e.Text}
	case causeRecovered:
		return ChunkRecovered{Task: e.Count, From: e.Peer}
	case causeDeposed:
		return LeaderDeposed{Term: e.Count, Leader: e.Peer, OutputNode: e.Text}
	case causeSwitched:
		return RoleSwitched{Group: e.Peer, Role: e.Text}
	case causeSpent:
		return TimeSpent{Task: e.Count, Work: e.Text, Took: e.Took}
	}
	return nil
}
