package servicespec

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Management is the name of the managers' service.
const Management = "managers"

// Its pipes.
const (
	Request = "request" // requester to managers
	Council = "council" // manager to managers
	Notice  = "notice"  // manager to every node that takes part in anything
	Vote    = "vote"    // manager to guards
	Report  = "report"  // guard to managers
)

// ReportBytes bounds a guard's report on the votes of that many managers.
func ReportBytes(managers int) int { return 40 + 50*managers }

func management(t *topology.Topology) Service {
	m, guards := t.Managers, Guards(t)
	s := Service{Name: Management, Period: m.Period}
	add := func(name string, way Way, sources, destinations []string, bytes int) {
		for _, source := range sources {
			s.Pipes = append(s.Pipes, Pipe{name, way, source, destinations, bytes, 1})
		}
	}
	add(Request, Ordered, m.Requesters, m.Nodes, MaxBytes)
	add(Council, Ordered, m.Nodes, m.Nodes, MaxBytes)
	add(Notice, Direct, m.Nodes, audience(t), MaxBytes)
	add(Vote, Relayed, m.Nodes, guards, MaxBytes)
	add(Report, Relayed, guards, m.Nodes, ReportBytes(len(m.Nodes)))
	return s
}

func audience(t *topology.Topology) (nodes []string) {
	parts := map[string]bool{}
	lists := [][]string{t.Managers.Nodes, t.Managers.Requesters}
	for _, task := range t.Tasks {
		lists = append(lists, task.Sensors, task.Replicas, task.Spares, task.Actuators)
	}
	for _, name := range slices.Concat(lists...) {
		parts[name] = true
	}
	for _, node := range t.Nodes {
		if parts[node.Name] {
			nodes = append(nodes, node.Name)
		}
	}
	return nodes
}

// A task's voted outputs are a service of their own. Each of its pipes leads from
// a guard to one actuator, and has that actuator's name.
func actuation(task string) string { return "voted " + task }

// VotedLabel is that of the pipes on which a guarded actuator gets a task's outputs.
func VotedLabel(task, actuator string) string {
	return (&Service{Name: actuation(task)}).Label(&Pipe{Name: actuator})
}

func actuations(t *topology.Topology) (all []Service) {
	homes := Homes(t)
	for i, task := range t.Tasks {
		s := Service{Name: actuation(task.Name), Period: task.Period}
		for _, actuator := range Guarded(t, &t.Tasks[i]) {
			for _, guard := range guardsAt(t, homes[actuator]) {
				s.Pipes = append(s.Pipes, Pipe{actuator, Direct, guard, []string{actuator}, task.OutputBytes, 1})
			}
		}
		if s.Pipes != nil {
			all = append(all, s)
		}
	}
	return all
}

// Guarded lists a task's actuators for which guards vote.
func Guarded(t *topology.Topology, task *topology.Task) []string {
	if t.Managers == nil || len(t.Managers.Guarded) == 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(task.Actuators), func(name string) bool {
		return !slices.Contains(t.Managers.Guarded, name)
	})
}

// GuardsOf lists the guards that vote for an actuator, or gives nil.
func GuardsOf(t *topology.Topology, actuator string) []string {
	if t.Managers == nil || !slices.Contains(t.Managers.Guarded, actuator) {
		return nil
	}
	return guardsAt(t, Homes(t)[actuator])
}

// Voters lists who gets a task's outputs: each actuator, or else its guards.
func Voters(t *topology.Topology, task *topology.Task) (voters []string) {
	guarded := Guarded(t, task)
	if len(guarded) == 0 {
		return task.Actuators
	}
	homes := Homes(t)
	for _, name := range task.Actuators {
		if !slices.Contains(guarded, name) {
			voters = append(voters, name)
		} else if guards := guardsAt(t, homes[name]); !slices.Contains(voters, guards[0]) {
			voters = append(voters, guards...)
		}
	}
	return voters
}

// Relay is what a guard adds to the way of a task's outputs: it sends as a node
// does, and its frame passes its switch once more.
func Relay(t *topology.Topology, task *topology.Task) time.Duration {
	if len(Guarded(t, task)) == 0 {
		return 0
	}
	return t.Network.SendDelay + t.Network.SwitchDelay
}

// Banks is how many sets of ids a managed network has for its tasks. Each plan
// that is installed takes the next, so that it can stand beside the one before,
// and beside any that a switch which was cut off still holds.
const Banks = 8

// Block is how many ids are set aside for a task's channel with that many
// cross-link stops, from a multiple of Banks on: one for each leg in each bank.
// An id's bank is its remainder by Banks. So a node can follow a change of plan
// knowing nothing but the bank.
func Block(stops int) int { return Banks * (stops + 1) }
