package servicespec

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Management is the name of the managers' service.
const Management = "managers"

// The names of the managers' pipes, which are one-way multicast channels. Plans store these strings.
const (
	Request   = "request" // requester to managers
	Consensus = "council" // manager to managers
	Notice    = "notice"  // manager to the managers, the requesters and the nodes of all tasks
	Vote      = "vote"    // manager to guards
	Report    = "report"  // guard to managers
)

// ReportBytes returns the maximum size of a guard's report on the votes of that many managers.
func ReportBytes(managers int) int { return 40 + 50*managers }

func managementService(t *topology.Topology) Service {
	m, guards := t.Managers, Guards(t)
	s := Service{Name: Management, Period: m.Period}
	add := func(name string, delivery Delivery, sources, destinations []string, bytes int) {
		for _, source := range sources {
			s.Pipes = append(s.Pipes, Pipe{name, delivery, source, destinations, bytes, 1})
		}
	}
	add(Request, Ordered, m.Requesters, m.Nodes, MaxBytes)
	add(Consensus, Ordered, m.Nodes, m.Nodes, MaxBytes)
	add(Notice, Direct, m.Nodes, noticeReceivers(t), MaxBytes)
	add(Vote, Relayed, m.Nodes, guards, MaxBytes)
	add(Report, Relayed, guards, m.Nodes, ReportBytes(len(m.Nodes)))
	return s
}

func noticeReceivers(t *topology.Topology) (nodes []string) {
	participants := map[string]bool{}
	lists := [][]string{t.Managers.Nodes, t.Managers.Requesters}
	for _, task := range t.Tasks {
		lists = append(lists, task.Sensors, task.Replicas, task.Spares, task.Actuators)
	}
	for _, name := range slices.Concat(lists...) {
		participants[name] = true
	}
	for _, node := range t.Nodes {
		if participants[node.Name] {
			nodes = append(nodes, node.Name)
		}
	}
	return nodes
}

// votedOutputServiceName names the service that carries a task's voted outputs. Each of its
// pipes leads from a guard to one actuator, and is named after that actuator.
func votedOutputServiceName(task string) string { return "voted " + task }

// VotedLabel returns the label of the pipes on which a guarded actuator receives a task's outputs.
func VotedLabel(task, actuator string) string {
	return (&Service{Name: votedOutputServiceName(task)}).Label(&Pipe{Name: actuator})
}

func votedOutputServices(t *topology.Topology) (all []Service) {
	for i, task := range t.Tasks {
		s := Service{Name: votedOutputServiceName(task.Name), Period: task.Period}
		for _, actuator := range GuardedActuators(t, &t.Tasks[i]) {
			for _, guard := range guardsBeside(t, actuator) {
				s.Pipes = append(s.Pipes, Pipe{actuator, Direct, guard, []string{actuator}, task.OutputBytes, 1})
			}
		}
		if s.Pipes != nil {
			all = append(all, s)
		}
	}
	return all
}

// GuardedActuators lists the actuators of a task whose outputs are voted on by guards.
func GuardedActuators(t *topology.Topology, task *topology.Task) []string {
	if t.Managers == nil || len(t.Managers.Guarded) == 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(task.Actuators), func(name string) bool {
		return !slices.Contains(t.Managers.Guarded, name)
	})
}

// GuardsOf lists the guards that vote for an actuator. It returns nil if the actuator is not guarded.
func GuardsOf(t *topology.Topology, actuator string) []string {
	if t.Managers == nil || !slices.Contains(t.Managers.Guarded, actuator) {
		return nil
	}
	return guardsBeside(t, actuator)
}

// OutputReceivers lists the receivers of a task's outputs: each actuator or, if it is guarded, its guards.
func OutputReceivers(t *topology.Topology, task *topology.Task) (voters []string) {
	guarded := GuardedActuators(t, task)
	if len(guarded) == 0 {
		return task.Actuators
	}
	for _, name := range task.Actuators {
		if !slices.Contains(guarded, name) {
			voters = append(voters, name)
		} else {
			voters = distinct(voters, guardsBeside(t, name))
		}
	}
	return voters
}

// GuardDelay returns the delay that a guard adds to a task's outputs. The guard has a node's
// send delay, and its frame passes through its switch a second time.
func GuardDelay(t *topology.Topology, task *topology.Task) time.Duration {
	if len(GuardedActuators(t, task)) == 0 {
		return 0
	}
	return t.Network.SendDelay + t.Network.SwitchDelay
}

// Banks is the number of sets of virtual-link ids that a managed network has for its tasks.
// Each installed plan uses the next bank, so its rules can coexist with those of the previous
// plan, and with older rules in a switch that was cut off.
const Banks = 8

// IDBlockSize returns how many ids are reserved for a task's channel with that many cross-link
// stops: one for each leg in each bank. A block starts at a multiple of Banks, and an id's
// bank is the id modulo Banks. So a node needs to know only the bank to follow a change of plan.
func IDBlockSize(stops int) int { return Banks * (stops + 1) }
