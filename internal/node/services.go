package node

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// AttachFunc builds a node's part in one optional service. It returns nil if the
// node has no state machine to run in that service.
type AttachFunc func(ServiceContext) (*Plugin, error)

// ServiceContext tells a service which node it is being attached to.
type ServiceContext struct {
	Node  *Config
	Spec  *servicespec.Service
	Index int // the index among the plan's services
	// Record adds an event of this service to the node's record.
	Record func(record.ServiceEvent)
}

// Plugin is a service's part of a node. Only Machine is required.
type Plugin struct {
	Machine service.Machine
	// Banks is set by a service that changes the tasks' routes while they run.
	Banks IDBanks
	// WatchSensor is called once for each sensor of each task that the node is a
	// replica of. After each cycle, the node calls the returned function for that sensor.
	WatchSensor func(sensor string) func(misbehaved bool)
	// FramesLost is called when the node's host has dropped received frames.
	FramesLost func()
	// Stop ends the service's background work.
	Stop func()
}

// IDBanks lets two sets of routes exist at once. Each set uses its own bank of
// virtual-link ids, and a frame's id is the plan's id plus the bank's number.
type IDBanks interface {
	// BankAt returns the bank for a task's cycle that starts at the given time.
	BankAt(cycleStart time.Duration) uint16
	// BankOf returns the bank to which an id belongs.
	BankOf(vl uint16) uint16
	// ArrivalIDs lists the ids, in bank 0, with which a channel's frames can arrive.
	ArrivalIDs(c *plan.Channel) []uint16
}

// fixedIDs is the single bank of a network whose routes never change.
type fixedIDs struct{}

func (fixedIDs) BankAt(time.Duration) uint16 { return 0 }

func (fixedIDs) BankOf(uint16) uint16 { return 0 }

func (fixedIDs) ArrivalIDs(c *plan.Channel) []uint16 { return []uint16{c.ArrivesAs()} }

// StartupListenTime is how long a node that starts late listens to the managers
// before it joins a task, so that it knows which routes are in force.
func StartupListenTime(run *record.Run) time.Duration {
	if len(run.Guards) == 0 {
		return 0
	}
	return 2 * run.Services[0].Period
}

// attachServices gives the node an endpoint in each service that it takes part in.
func (n *Node) attachServices() error {
	specs := servicespec.Services(n.Plan.Topology)
	for i := range specs {
		if !slices.Contains(specs[i].Nodes(), n.Name) {
			continue
		}
		if err := n.attachService(&specs[i], i); err != nil {
			return fmt.Errorf("%s: %w", specs[i].Name, err)
		}
	}
	return nil
}

func (n *Node) attachService(spec *servicespec.Service, index int) error {
	if n.Attach == nil {
		return errors.New("the node was built without its services")
	}
	recordEvent := func(e record.ServiceEvent) { n.record(record.NewServed(index, n.Host.Now(), e)) }
	plugin, err := n.Attach(ServiceContext{Node: &n.Config, Spec: spec, Index: index, Record: recordEvent})
	if err != nil || plugin == nil {
		return err
	}
	n.plugins = append(n.plugins, plugin)
	if plugin.Banks != nil {
		n.banks = plugin.Banks
	}
	machine := plugin.Machine
	if n.WrapMachine != nil {
		machine = n.WrapMachine(spec, machine)
	}
	n.services = append(n.services, service.New(service.Config{
		Plan: n.Plan, Index: index, Service: spec, Name: n.Name, Host: n.Host, Machine: machine,
		From: max(n.Run.Start, n.Resume), Until: n.Run.End(),
		Missed: func(source string) { recordEvent(record.MessageMissed{Source: source}) },
	}))
	return nil
}

// sensorWatchers returns the services' callbacks for one sensor of one task.
func (n *Node) sensorWatchers(sensor string) (watchers []func(misbehaved bool)) {
	for _, plugin := range n.plugins {
		if plugin.WatchSensor != nil {
			watchers = append(watchers, plugin.WatchSensor(sensor))
		}
	}
	return watchers
}
