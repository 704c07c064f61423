package topology

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

// TaskBefore returns the task that a task follows, or nil.
func (t *Topology) TaskBefore(task *Task) *Task {
	for i := 0; task.After != "" && i < len(t.Tasks); i++ {
		if t.Tasks[i].Name == task.After {
			return &t.Tasks[i]
		}
	}
	return nil
}

// taskFields is a task as read, before it has the defaults that depend on other tasks.
type taskFields struct {
	Task
	object
	follows bool // the file gives it an after key, though perhaps with a mistake
}

func readTasks(f field) (tasks []Task) {
	all := readList(f, "a list, with a dash before each task", readTask)
	byName := map[string]*taskFields{}
	hasChains, isUnclear := false, false
	for i := range slices.Backward(all) {
		byName[all[i].Name] = &all[i]
		hasChains = hasChains || all[i].follows
		isUnclear = isUnclear || all[i].follows && all[i].After == ""
	}
	inherited := map[*taskFields]bool{}
	for i := range all {
		t := &all[i]
		t.inherit(byName, inherited)
		if !hasChains {
			t.required("actuators", "[rcs1, rcs2, rcs3]")
		} else if isUnclear {
			t.excuseIfMissing("actuators") // it may be the task that was meant
		}
		tasks = append(tasks, t.Task)
	}
	return tasks
}

func readAfter(f field) string {
	if f.Value != nil && f.Shape == yamldoc.List && len(f.Items) > 1 {
		f.reject("a task can follow only one other, and this names %d: joining their outputs is not supported; "+
			"put them in a row, so that each passes on what the next needs", len(f.Items))
		return ""
	}
	return f.name("")
}

// excuseIfMissing keeps the checks from reporting keys that are left out, after a mistake that explains it.
func (o object) excuseIfMissing(keys ...string) {
	for _, key := range keys {
		if f := o.get(key); f.Value == nil {
			o.r.rejected[f.path] = true
		}
	}
}

// inherit gives a task the period and the size of input that the task before it implies, unless it has its own.
func (t *taskFields) inherit(byName map[string]*taskFields, done map[*taskFields]bool) {
	if !t.follows || done[t] {
		return
	}
	done[t] = true
	t.excuseIfMissing("sensors")
	before := byName[t.After]
	if before != nil && t.After != "" {
		before.inherit(byName, done)
		if t.get("period").Value == nil {
			t.Period = before.Period
		}
		if t.get("deadline").Value == nil {
			t.Deadline = t.Period
		}
		if t.get("sensor_bytes").Value == nil {
			t.SensorBytes = before.OutputBytes
		}
	}
	t.excuseIfMissing("period", "deadline", "sensor_bytes") // a mistake in these is reported where they come from
}

// checkChains checks the tasks that follow others, and those that have no actuators.
func (c *checker) checkChains(tasks *nameSet) {
	index := map[string]int{}
	for i := range slices.Backward(c.Tasks) {
		index[c.Tasks[i].Name] = i
	}
	followed, allKnown := map[string]bool{}, true
	for i := range c.Tasks {
		at, t := atTasks.index(i), &c.Tasks[i]
		before, known := index[t.After]
		switch {
		case t.After == "":
		case !known:
			allKnown = false
			c.fail(at.key("after"), "no task is named %.128q%s", t.After, suggest.Hint(t.After, tasks.all))
		case before != i:
			followed[t.After] = true
			c.checkFollower(at, t, &c.Tasks[before])
		}
	}
	if !c.checkNoCircle(index) || !allKnown {
		return
	}
	for i, t := range c.Tasks {
		if len(t.Actuators) == 0 && !followed[t.Name] {
			c.fail(atTasks.index(i).key("actuators"),
				"task %q has no actuators, and no task follows it; add actuators, or a task with after: %[1]s", t.Name)
		}
	}
}

func (c *checker) checkFollower(at path, t, before *Task) {
	if len(t.Sensors) > 0 {
		c.fail(at.key("sensors"), "task %q has both after and sensors, which is not supported: its one input is "+
			"the output of %q; remove either key", t.Name, before.Name)
	}
	if min(t.Period, before.Period) >= minPeriod && max(t.Period, before.Period) <= maxPeriod &&
		t.Period != before.Period {
		c.fail(at.key("period"), "task %q has a period of %s and follows %q, which has %s: "+
			"a chain with several periods is not supported; give them the same",
			t.Name, units.Duration(t.Period), before.Name, units.Duration(before.Period))
	}
	if min(t.SensorBytes, before.OutputBytes) >= 1 && max(t.SensorBytes, before.OutputBytes) <= maxMessageBytes &&
		t.SensorBytes != before.OutputBytes && len(t.Sensors) == 0 {
		c.fail(at.key("sensor_bytes"), "task %q has sensor_bytes: %d, but its input is the output of %q, "+
			"which has %d; leave the key out", t.Name, t.SensorBytes, before.Name, before.OutputBytes)
	}
}

// checkNoCircle reports each circle of tasks that follow each other once.
func (c *checker) checkNoCircle(index map[string]int) (ok bool) {
	ok = true
	reachedFrom := make([]int, len(c.Tasks)) // one more than the task at which the walk began
	for first := range c.Tasks {
		var walk []string
		i, known := first, true
		for known && reachedFrom[i] == 0 {
			reachedFrom[i] = first + 1
			walk = append(walk, c.Tasks[i].Name)
			after := c.Tasks[i].After
			i, known = index[after]
			known = known && after != ""
		}
		if known && reachedFrom[i] == first+1 {
			ok = false
			circle := walk[slices.Index(walk, c.Tasks[i].Name):]
			circle = append(circle, c.Tasks[i].Name)
			c.fail(atTasks.index(i).key("after"), "task %q follows itself (%s), which is not supported: "+
				"a chain starts at a task with sensors; keep what is fed back in a task's state",
				c.Tasks[i].Name, strings.Join(truncate(circle, 8), " after "))
		}
	}
	return ok
}

// chainWarnings names the keys that have no effect in a chain.
func (t *Topology) chainWarnings() (warnings []string) {
	for _, task := range t.Tasks {
		if task.After != "" && task.Tolerate.Sensors != nil {
			warnings = append(warnings, fmt.Sprintf("task %q: tolerate.sensors is ignored, because its input "+
				"comes from the replicas of %q", task.Name, task.After))
		}
		if len(task.Actuators) == 0 && task.mayDecideEarly() {
			warnings = append(warnings, fmt.Sprintf("task %q: early gains nothing without actuators, because "+
				"the tasks that follow it get its output at a fixed time", task.Name))
		}
	}
	return warnings
}
