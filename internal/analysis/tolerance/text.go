package tolerance

import (
	"fmt"
	"slices"
	"strings"
)

// faulty returns "no faulty sensor", "1 faulty sensor" or "2 faulty switches".
func faulty(n int, noun string) string {
	switch {
	case n == 0:
		return "no faulty " + noun
	case n == 1:
		return "1 faulty " + noun
	case strings.HasSuffix(noun, "ch"):
		noun += "e"
	}
	return fmt.Sprintf("%d faulty %ss", n, noun)
}

// List joins names as in a sentence. Beyond the first few, it only counts them.
func List(names []string) string {
	const shown = 8
	switch last := len(names) - 1; {
	case last > shown:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	case last > 0:
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

func (a *analysis) summary(t *Task, index int) string {
	parts := []string{faulty(t.Sensors, "sensor"), faulty(t.Replicas, "replica")}
	if a.plan.Tasks[index].After != "" && t.Replicas > 0 {
		parts[1] += " in each task of its chain"
	}
	if len(a.plan.Topology.Tasks[index].Actuators) > 0 {
		parts = append(parts, faulty(t.Actuators, "actuator"))
	}
	text := List(append(parts, faulty(t.Switches, "switch")))
	switch kinds := min(1, t.Sensors) + min(1, t.Replicas) + min(1, t.Actuators) + min(1, t.Switches); {
	case kinds == 0:
		return "no fault"
	case kinds == 1:
		return text
	case !t.AtOnce:
		return text + ", but not all at once"
	}
	return text + " at once"
}

// limitText describes the tolerance that is left beside a cut by that many switches.
func (r *role) limitText(c cut, size int, withReplicas bool) string {
	left, switches := r.left(c), faulty(size, "switch")
	atMost := func(n int, noun string) string {
		if n == 0 {
			return faulty(n, noun)
		}
		return "only " + faulty(n, noun)
	}
	var limit string
	switch replicas := faulty(r.spareReplicas, "replica"); {
	case withReplicas && left < 0:
		limit = fmt.Sprintf("%s, or %s, but not both", replicas, switches)
	case withReplicas:
		limit = fmt.Sprintf("with %s and %s, %s", replicas, switches, atMost(left, r.noun))
	case left < 0:
		limit = atMost(size-1, "switch")
	case r.tolerated == 1:
		limit = fmt.Sprintf("%s, or %s, but not both", faulty(1, r.noun), switches)
	default:
		limit = fmt.Sprintf("with %s, %s", switches, atMost(left, r.noun))
	}
	switch len(c.switches) {
	case 0:
		return fmt.Sprintf("%s: the sets of switches are too many to try, and one may cut off %s", limit, lostText(c))
	case 1:
		return fmt.Sprintf("%s: %s cuts off %s", limit, c.switches[0], r.lostFromText(c))
	}
	return fmt.Sprintf("%s: %s cut off %s", limit, List(c.switches), r.lostFromText(c))
}

func lostText(c cut) string {
	var names []string
	for _, node := range c.lost {
		names = append(names, node.name)
	}
	return List(names)
}

// lostFromText also names the replicas from which a node is cut off, unless those are all.
func (r *role) lostFromText(c cut) string {
	var names []string
	for _, node := range c.lost {
		text := node.name
		if unreached := node.unreached(c.blocked); len(unreached) < r.replicas {
			slices.Sort(unreached)
			text += " (from " + List(unreached) + ")"
		}
		names = append(names, text)
	}
	return List(names)
}
