// Package servicespec derives from a topology what its services send, and to whom. A service
// is xtplan's own traffic outside the control loops, such as that of the managers or of a job.
// It consists of pipes: one-way multicast channels with a fixed rate. The planner routes and
// polices the pipes, and nodes stay within their limits.
package servicespec

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/topology"
)

// Delivery is the delivery guarantee of a pipe. It is also the kind of the pipe's channels in a plan.
type Delivery string

// The delivery guarantees.
const (
	// Ordered carries one message per period, using CrossTalk's routes and window. Either
	// all correct destinations receive the same message, or none receives any.
	Ordered Delivery = "ordered"
	// Direct uses the shortest path on every plane to which both ends are cabled.
	Direct Delivery = "direct"
	// Relayed is like Direct, but frames also cross to all other planes at each cross-link
	// position. They therefore reach a guard even if its own plane is cut.
	Relayed Delivery = "relayed"
)

// MaxBytes is the maximum size of a message. Every message fits in one frame.
const MaxBytes = fragment.FragmentSize

// MaxFrames is the maximum number of messages that a pipe carries in a period.
const MaxFrames = 256

// Service is a set of pipes with a common period.
type Service struct {
	Name   string
	Period time.Duration
	Pipes  []Pipe
}

// Pipe carries messages from one node or guard to a set of destinations, which may include the source.
type Pipe struct {
	Name         string // a source has one pipe of each name in a service
	Delivery     Delivery
	Source       string
	Destinations []string
	Bytes        int // maximum size of a message
	Frames       int // maximum number of messages per period
}

// Services lists the services of a checked topology, always in the same order.
func Services(t *topology.Topology) (all []Service) {
	if t.Managers != nil {
		all = append(append(all, managementService(t)), votedOutputServices(t)...)
	}
	for i := range t.Jobs {
		all = append(all, jobService(t, &t.Jobs[i]))
	}
	return all
}

// Find returns the index of the source's pipe with that name, or -1.
func (s *Service) Find(name, source string) int {
	return slices.IndexFunc(s.Pipes, func(p Pipe) bool { return p.Name == name && p.Source == source })
}

// Label returns the name by which a plan's channels refer to one of the service's pipes.
func (s *Service) Label(p *Pipe) string { return s.Name + "/" + p.Name }

// Nodes lists each node that sends or receives in the service, once. It omits guards.
func (s *Service) Nodes() (nodes []string) {
	seen := map[string]bool{}
	for _, p := range s.Pipes {
		for _, name := range append([]string{p.Source}, p.Destinations...) {
			if !seen[name] && !IsGuard(name) {
				seen[name] = true
				nodes = append(nodes, name)
			}
		}
	}
	return nodes
}

// ByLabel maps each label to one of the pipes with that label. Such pipes differ only in
// their source and destinations.
func ByLabel(services []Service) map[string]ServicePipe {
	all := map[string]ServicePipe{}
	for i := range services {
		for j := range services[i].Pipes {
			p := &services[i].Pipes[j]
			all[services[i].Label(p)] = ServicePipe{p, i, services[i].Period}
		}
	}
	return all
}

// ServicePipe is a pipe together with the index and period of its service.
type ServicePipe struct {
	*Pipe
	Service int
	Period  time.Duration
}
