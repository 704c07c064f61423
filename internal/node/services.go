package node

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
)

// joinServices gives the node its end of each service in which it has a machine to run.
func (n *Node) joinServices() error {
	services := servicespec.Services(n.Plan.Topology)
	for i := range services {
		s := &services[i]
		if !slices.Contains(s.Nodes(), n.Name) {
			continue
		}
		var machine service.Machine
		var err error
		switch j := servicespec.JobOf(n.Plan.Topology, s.Name); {
		case j != nil:
			machine, err = n.work(j, s, i)
		case s.Name == servicespec.Management:
			machine, err = n.manage(s, i)
		default:
			continue // a guarded actuator hears its guards as it would replicas
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
		if n.Tamper != nil {
			machine = n.Tamper(s, machine)
		}
		n.services = append(n.services, service.New(service.Config{
			Plan: n.Plan, Index: i, Service: s, Name: n.Name, Host: n.Host, Machine: machine,
			From: max(n.Run.Start, n.Resume), Until: n.Run.End(),
			Missed: func(source string) { n.serve(i, record.Event{Cause: record.CauseMissed, Peer: source}) },
		}))
	}
	return nil
}

// serve records an event of a service.
func (n *Node) serve(index int, e record.Event) {
	e.Kind, e.Service, e.At = record.Served, index, n.Host.Now()
	n.record(e)
}
