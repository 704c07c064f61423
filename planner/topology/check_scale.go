package topology

import (
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// pace refuses rates that lie too far apart. A run counts cycles of the
// shortest period, and its checker holds two of the longest in memory.
func (c *checker) pace() {
	legal := func(d time.Duration) bool { return minPeriod <= d && d <= maxPeriod }
	var quickest *Task
	for i := range c.Tasks {
		if t := &c.Tasks[i]; legal(t.Period) && (quickest == nil || t.Period < quickest.Period) {
			quickest = t
		}
	}
	if quickest == nil {
		return
	}
	tick := quickest.Period
	for i := range c.Tasks {
		if t := &c.Tasks[i]; legal(t.Period) && t.Period > maxPeriodRatio*tick {
			c.fail(atTasks.index(i).key("period"),
				"task %q has a period of %s, over %d times the %s of task %q; bring the two closer",
				t.Name, units.Duration(t.Period), maxPeriodRatio, units.Duration(tick), quickest.Name)
		}
	}
	for i := range c.Flows {
		if f := &c.Flows[i]; legal(f.BAG) && tick > maxPeriodRatio*f.BAG {
			c.fail(atFlows.index(i).key("bag"),
				"flow %q has a bag of %s, so it sends over %d frames in the %s of task %q, the quickest; "+
					"lengthen the bag, or shorten that period", f.Name, units.Duration(f.BAG), maxPeriodRatio,
				units.Duration(tick), quickest.Name)
		}
	}
}
