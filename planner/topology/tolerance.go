package topology

// TaskTolerance says how many nodes of a task's roles may be faulty. A nil field stands for [Tolerance.Nodes].
type TaskTolerance struct {
	Sensors, Replicas, Actuators *int
}

// RoleTolerance is how many nodes may be faulty in each role of one task.
type RoleTolerance struct {
	Sensors, Replicas, Actuators int
}

// ToleranceOf returns a task's tolerance, with the defaults filled in. If the task follows
// another, Sensors counts the faulty replicas of that one, since those send its input.
func (t *Topology) ToleranceOf(task *Task) RoleTolerance {
	orDefault := func(n *int) int {
		if n == nil {
			return t.Tolerate.Nodes
		}
		return *n
	}
	senders := task.Tolerate.Sensors
	if before := t.TaskBefore(task); before != nil {
		senders = before.Tolerate.Replicas
	}
	return RoleTolerance{orDefault(senders), orDefault(task.Tolerate.Replicas), orDefault(task.Tolerate.Actuators)}
}

func readTaskTolerance(f field) TaskTolerance {
	o := f.object("sensors", "replicas", "actuators")
	read := func(key string) *int {
		count := o.get(key)
		if count.Value == nil && !f.r.rejected[count.path] && !f.r.rejected[f.path] {
			return nil
		}
		return new(count.number(0)) // after a mistake, 0 causes no further one
	}
	return TaskTolerance{read("sensors"), read("replicas"), read("actuators")}
}

func (t TaskTolerance) json() any {
	return orderedObject{
		{"sensors", optional(t.Sensors, t.Sensors != nil)},
		{"replicas", optional(t.Replicas, t.Replicas != nil)},
		{"actuators", optional(t.Actuators, t.Actuators != nil)},
	}.nilIfEmpty()
}

func (t TaskTolerance) clone() TaskTolerance {
	for _, count := range []**int{&t.Sensors, &t.Replicas, &t.Actuators} {
		if *count != nil {
			*count = new(**count)
		}
	}
	return t
}

// checkCounts checks that each of a task's roles has enough nodes for its tolerance.
func (c *checker) checkCounts(at path, t *Task) {
	twoPerFault := func(f int) int { return 2*f + 1 }
	enough := func(role string, have int, own *int, needed func(f int) int) {
		f, faulty := c.Tolerate.Nodes, "faulty node"
		if own != nil {
			f, faulty = *own, "faulty "+role
		}
		if f < 0 || f > maxFaultyNodes || have >= needed(f) {
			return
		}
		with := ""
		if needed(f) != twoPerFault(f) {
			with = " with " + string(t.Protocol)
		}
		c.fail(at.key(role+"s"), "task %q has %s; tolerating %s%s takes %d",
			t.Name, plural(have, role), plural(f, faulty), with, needed(f))
	}
	for i, count := range []*int{t.Tolerate.Sensors, t.Tolerate.Replicas, t.Tolerate.Actuators} {
		if count != nil {
			c.checkNumber(at.key("tolerate").key([]string{"sensors", "replicas", "actuators"}[i]),
				*count, 0, maxFaultyNodes)
		}
	}
	if t.After == "" {
		enough("sensor", len(t.Sensors), t.Tolerate.Sensors, twoPerFault)
	}
	if len(t.Actuators) > 0 || !c.hasChains { // otherwise checkChains decides whether it needs any
		enough("actuator", len(t.Actuators), t.Tolerate.Actuators, twoPerFault)
	}
	replicas := len(t.Replicas)
	if replicas > 0 {
		replicas += len(t.Spares)
	}
	enough("replica", replicas, t.Tolerate.Replicas, t.Protocol.Replicas)
}
