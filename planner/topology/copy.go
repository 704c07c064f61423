package topology

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// WithProtocol returns a checked copy in which every task runs p.
func (t *Topology) WithProtocol(p Protocol) (*Topology, error) {
	c := t.clone()
	for i := range c.Tasks {
		c.Tasks[i].Protocol = p
		c.Tasks[i].Early = c.Tasks[i].mayDecideEarly()
	}
	return c.checked()
}

// WithPositions returns a checked copy with a budget of n cross-link positions.
func (t *Topology) WithPositions(n int) (*Topology, error) {
	c := t.clone()
	c.Network.CrossLinks.Max = n
	return c.checked()
}

func (t *Topology) checked() (*Topology, error) {
	var mistakes []error
	t.check(func(_ path, text string) { mistakes = append(mistakes, fmt.Errorf("%s: %s", t.Name, text)) })
	if len(mistakes) > 0 {
		return nil, errors.Join(mistakes...)
	}
	return t, nil
}

// clone returns a deep copy of t.
func (t *Topology) clone() *Topology {
	c := *t
	n := &c.Network
	n.Links = slices.Clone(n.Links)
	n.Hardware = maps.Clone(n.Hardware)
	c.Nodes = slices.Clone(c.Nodes)
	c.Tasks = slices.Clone(c.Tasks)
	c.Flows = slices.Clone(c.Flows)
	c.Assume.NodeFaults = slices.Clone(c.Assume.NodeFaults)
	c.FailureRates = c.FailureRates.clone()
	c.Managers = c.Managers.clone()
	c.Jobs = cloneJobs(c.Jobs)
	lists := []*[]string{&n.Switches, &n.Passive, &n.CrossLinks.At, &n.CrossLinks.Never}
	for i := range c.Tasks {
		task := &c.Tasks[i]
		if task.IGOR.Filtering != nil {
			task.IGOR.Filtering = new(*task.IGOR.Filtering)
		}
		task.Tolerate = task.Tolerate.clone()
		lists = append(lists, &task.Sensors, &task.Replicas, &task.Spares, &task.Actuators)
	}
	for i := range c.Flows {
		flow := &c.Flows[i]
		flow.Paths = slices.Clone(flow.Paths)
		lists = append(lists, &flow.To)
		for j := range flow.Paths {
			lists = append(lists, &flow.Paths[j])
		}
	}
	for _, list := range lists {
		*list = slices.Clone(*list)
	}
	return &c
}
