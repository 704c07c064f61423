package record

// The stored causes of the managers' events.
const (
	causeRequestMade = "asked"
	causeAnswered    = "answered"
	causeLogged      = "logged"
	causeAccepted    = "accepted"
	causeProved      = "proved"
	causeVoted       = "voted"
	causeInstalled   = "installed"
)

// TableVersion identifies one table of one switch.
type TableVersion struct {
	Switch  string
	Version int64
	Table   Digest
}

// RequestMade says that a requester began to make a request.
type RequestMade struct {
	Request string
}

func (v RequestMade) stored() Event {
	return Event{Cause: causeRequestMade, Text: v.Request}
}

// RequestAnswered says that a requester stopped making a request, and why.
type RequestAnswered struct {
	Request string
	Outcome string
}

func (v RequestAnswered) stored() Event {
	return Event{Cause: causeAnswered, Text: v.Request, Peer: v.Outcome}
}

// EntryLogged says that a manager appended an entry to its log.
type EntryLogged struct {
	Index int64
	Kind  string
	Text  string
	Log   Digest // of the whole log, with this entry
}

func (v EntryLogged) stored() Event {
	return Event{Cause: causeLogged, Count: v.Index, Peer: v.Kind, Text: v.Text, Output: v.Log}
}

// RequestAccepted says that a manager's log accepted a request.
type RequestAccepted struct {
	Request string
}

func (v RequestAccepted) stored() Event {
	return Event{Cause: causeAccepted, Text: v.Request}
}

// ManagerProvedFaulty says that a manager's log proves a manager faulty.
type ManagerProvedFaulty struct {
	Manager string
}

func (v ManagerProvedFaulty) stored() Event {
	return Event{Cause: causeProved, Peer: v.Manager}
}

// TableVoted says that a manager voted for a table.
type TableVoted TableVersion

func (v TableVoted) stored() Event {
	return Event{Cause: causeVoted, Peer: v.Switch, Count: v.Version, Output: v.Table}
}

// TableInstalled says that a guard installed a table.
type TableInstalled TableVersion

func (v TableInstalled) stored() Event {
	return Event{Cause: causeInstalled, Peer: v.Switch, Count: v.Version, Output: v.Table}
}

func (e *Event) asReconfigEvent() ServiceEvent {
	switch e.Cause {
	case causeRequestMade:
		return RequestMade{Request: e.Text}
	case causeAnswered:
		return RequestAnswered{Request: e.Text, Outcome: e.Peer}
	case causeLogged:
		return EntryLogged{Index: e.Count, Kind: e.Peer, Text: e.Text, Log: e.Output}
	case causeAccepted:
		return RequestAccepted{Request: e.Text}
	case causeProved:
		return ManagerProvedFaulty{Manager: e.Peer}
	case causeVoted:
		return TableVoted{Switch: e.Peer, Version: e.Count, Table: e.Output}
	case causeInstalled:
		return TableInstalled{Switch: e.Peer, Version: e.Count, Table: e.Output}
	}
	return nil
}
