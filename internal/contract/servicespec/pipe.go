// Package servicespec says what a topology's services send, and to whom. A service is
// traffic that belongs to no control loop and no other equipment, such as the
// managers' or a job's. The planner routes and polices its pipes, and nodes keep within them.
package servicespec

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/topology"
)

// Way is what a pipe promises. It is also the kind of its channels in a plan.
type Way string

// The ways.
const (
	// Ordered takes one message in each period, by CrossTalk's routes and window:
	// all correct destinations get the same one, or none.
	Ordered Way = "ordered"
	// Direct takes the shortest way on every plane that its ends are on.
	Direct Way = "direct"
	// Relayed is Direct, and also goes by each cross-link position to all other
	// planes. It reaches a guard whose own plane is cut.
	Relayed Way = "relayed"
)

// MaxBytes is the longest message. Each is one frame.
const MaxBytes = fragment.FragmentSize

// MaxFrames is the most messages that a pipe can take in a period.
const MaxFrames = 256

// Service is some pipes that share a period.
type Service struct {
	Name   string
	Period time.Duration
	Pipes  []Pipe
}

// Pipe leads from one node or guard to some others, or to itself.
type Pipe struct {
	Name         string // a source has one pipe of each name in a service
	Way          Way
	Source       string
	Destinations []string
	Bytes        int // of the longest message
	Frames       int // messages in each period
}

// Services lists a checked topology's, always in the same order.
func Services(t *topology.Topology) (all []Service) {
	if t.Managers != nil {
		all = append(append(all, management(t)), actuations(t)...)
	}
	for i := range t.Jobs {
		all = append(all, jobService(t, &t.Jobs[i]))
	}
	return all
}

// Find gives the index of a source's pipe of that name, or -1.
func (s *Service) Find(name, source string) int {
	return slices.IndexFunc(s.Pipes, func(p Pipe) bool { return p.Name == name && p.Source == source })
}

// Label is what a plan's channels call one of the service's pipes.
func (s *Service) Label(p *Pipe) string { return s.Name + "/" + p.Name }

// Nodes lists those that send or receive, each once, without the guards.
func (s *Service) Nodes() (nodes []string) {
	seen := map[string]bool{}
	for _, p := range s.Pipes {
		for _, name := range append([]string{p.Source}, p.Destinations...) {
			if !seen[name] && !IsGuard(name) {
				seen[name], nodes = true, append(nodes, name)
			}
		}
	}
	return nodes
}

// ByLabel gives one of each service's pipes of each name, and its service's index.
// Pipes of one name differ only in their ends.
func ByLabel(services []Service) map[string]Labelled {
	all := map[string]Labelled{}
	for i := range services {
		for j := range services[i].Pipes {
			p := &services[i].Pipes[j]
			all[services[i].Label(p)] = Labelled{p, i, services[i].Period}
		}
	}
	return all
}

// Labelled is a pipe, and the index and period of its service.
type Labelled struct {
	*Pipe
	Service int
	Period  time.Duration
}
