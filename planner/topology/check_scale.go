package topology

import (
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// checkPeriodRatios rejects periods that are too far apart. A run counts cycles of the
// shortest period, and its checker keeps two cycles of the longest period in memory.
func (c *checker) checkPeriodRatios() {
	legal := func(d time.Duration) bool { return minPeriod <= d && d <= maxPeriod }
	var fastest *Task
	for i := range c.Tasks {
		if t := &c.Tasks[i]; legal(t.Period) && (fastest == nil || t.Period < fastest.Period) {
			fastest = t
		}
	}
	if fastest == nil {
		return
	}
	tick := fastest.Period
	for i := range c.Tasks {
		if t := &c.Tasks[i]; legal(t.Period) && t.Period > maxPeriodRatio*tick {
			c.fail(atTasks.index(i).key("period"),
				"task %q has a period of %s, over %d times the %s of task %q; bring the two closer",
				t.Name, units.Duration(t.Period), maxPeriodRatio, units.Duration(tick), fastest.Name)
		}
	}
	for i := range c.Flows {
		if f := &c.Flows[i]; legal(f.BAG) && tick > maxPeriodRatio*f.BAG {
			c.fail(atFlows.index(i).key("bag"),
				"flow %q has a bag of %s, so it sends over %d frames in the %s of task %q, the quickest; "+
					"lengthen the bag, or shorten that period", f.Name, units.Duration(f.BAG), maxPeriodRatio,
				units.Duration(tick), fastest.Name)
		}
	}
}
