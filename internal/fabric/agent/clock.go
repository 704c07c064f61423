package agent

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// Clock reads TAI, the time scale of cycle starts and of the switches' stamps.
type Clock interface {
	// Now is the time since the TAI epoch.
	Now() time.Duration
	// Offset is how far TAI is ahead of CLOCK_REALTIME, in which the kernel reports
	// receive times: 37 s on a host with a disciplined clock, and 0 if it was never set.
	Offset() time.Duration
}

// ParseStart parses a wall-clock time, in RFC 3339 or as seconds or nanoseconds
// since 1970, and converts it to TAI.
func ParseStart(text string, clock Clock) (time.Duration, error) {
	if t, err := time.Parse(time.RFC3339, text); err == nil && t.Year() >= 1970 && t.Year() < 2070 {
		return time.Duration(t.UnixNano()) + clock.Offset(), nil
	}
	const centurySeconds = 100 * 365 * 24 * 3600
	number := strings.TrimPrefix(text, "@")
	if seconds, err := strconv.ParseFloat(number, 64); err == nil && seconds < centurySeconds {
		if t, err := units.ParseDuration(number + "s"); err == nil {
			return t + clock.Offset(), nil
		}
	}
	if ns, err := strconv.ParseInt(number, 10, 64); err == nil && ns > 1e18 && ns < centurySeconds*1e9 {
		return time.Duration(ns) + clock.Offset(), nil
	}
	return 0, fmt.Errorf("%q is not a time; write 2027-03-01T12:00:00Z, or seconds since 1970 as `date +%%s` "+
		"prints them", text)
}

// firstFrameClockCheck examines the first frame of each channel. It warns once if that shows the
// clock of its sender, or of the switch that stamped it, to differ from this host's by seconds.
type firstFrameClockCheck struct {
	warn      func(string)
	unchecked map[uint16]channelTiming // by vl; the channels on which no frame has arrived yet
	fragment  fragment.Fragment        // reused, to avoid an allocation for each frame
}

// channelTiming is the sender of a channel and the period of its cycles.
type channelTiming struct {
	source string
	period time.Duration
}

// clockWarnThreshold is well above any clock skew or network delay, and well below the TAI offset of 37 s.
const clockWarnThreshold = 5 * time.Second

func newFirstFrameClockCheck(p *plan.Plan, warn func(string)) firstFrameClockCheck {
	m := firstFrameClockCheck{warn: warn, unchecked: map[uint16]channelTiming{}}
	periods := map[string]time.Duration{}
	for _, t := range p.Tasks {
		periods[t.Name] = t.Period
	}
	pipes := servicespec.ByLabel(servicespec.Services(p.Topology))
	for _, c := range p.Channels {
		switch {
		case c.Pipe != "":
			m.unchecked[c.ArrivesAs()] = channelTiming{c.Source, p.Services[pipes[c.Pipe].Service].Period}
			// the managers may install a plan that uses any id of the block
		case c.Task != "" && p.Topology.Managers != nil:
			for i := range servicespec.IDBlockSize(len(c.Via)) {
				m.unchecked[c.VL+uint16(i)] = channelTiming{c.Source, periods[c.Task]}
			}
		case c.Task != "":
			m.unchecked[c.ArrivesAs()] = channelTiming{c.Source, periods[c.Task]}
		}
	}
	return m
}

// observe checks the first frame of each channel, and stops after the first warning.
func (m *firstFrameClockCheck) observe(frame []byte, at time.Duration) {
	vl, _ := afdx.VL(frame)
	c, isFirst := m.unchecked[vl]
	if !isFirst || !fragment.Decode(frame, &m.fragment) {
		return
	}
	delete(m.unchecked, vl)
	clockOwner := c.source + "'s switch"
	difference := m.fragment.Stamp - at
	if difference.Abs() < clockWarnThreshold {
		cycles := int32(m.fragment.Cycle - uint32(at/c.period))
		clockOwner = c.source
		difference = time.Duration(cycles) * c.period
		if difference.Abs() < clockWarnThreshold+2*c.period {
			return
		}
	}
	clear(m.unchecked)
	m.warn(fmt.Sprintf("the clock of %s is %v away from this host's, so its frames miss every window; "+
		"if that is 37s, one kernel's TAI offset is unset; run 'xtplan doctor' on each host to find which",
		clockOwner, difference.Abs().Round(time.Second)))
}
