package record

import "time"

// ServiceEvent is the typed form of an Event of kind Served. The record format
// stores all of them in a few shared fields, and tells them apart by Cause. Only
// this package knows which field holds what.
type ServiceEvent interface {
	// stored returns the event's Cause and its shared fields.
	stored() Event
}

// NewServed returns the stored form of an event of the service with the given
// index, at a time since the TAI epoch. The caller adds Node.
func NewServed(service int, at time.Duration, typed ServiceEvent) Event {
	e := typed.stored()
	e.Kind, e.Service, e.At = Served, service, at
	return e
}

// AsService returns the typed form of a Served event. It returns nil for any other
// kind, and for a cause that this build does not know.
func (e *Event) AsService() ServiceEvent {
	if e.Kind != Served {
		return nil
	}
	if e.Cause == causeMissed {
		return MessageMissed{Source: e.Peer}
	}
	if typed := e.asReconfigEvent(); typed != nil {
		return typed
	}
	return e.asJobEvent()
}

const causeMissed = "missed"

// MessageMissed says that an ordered message of any service was stamped in time but
// arrived too late. Source is empty if the kernel dropped frames instead.
type MessageMissed struct{ Source string }

func (m MessageMissed) stored() Event { return Event{Cause: causeMissed, Peer: m.Source} }
