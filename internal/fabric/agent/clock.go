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

// Clock tells TAI, on which cycles start and switches stamp.
type Clock interface {
	// Now is the time since the TAI epoch.
	Now() time.Duration
	// Offset is how far TAI is ahead of CLOCK_REALTIME, in which the kernel gives
	// receive times: 37 s on a disciplined host, and 0 where nobody set it.
	Offset() time.Duration
}

// ParseStart reads a wall-clock time, as RFC 3339 or as seconds since 1970, and
// gives it on the TAI scale.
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

// clockWatch speaks up at the first frame that shows two clocks far apart.
type clockWatch struct {
	warn     func(string)
	channels map[uint16]watched
	fragment fragment.Fragment
}

type watched struct {
	source string
	period time.Duration
}

// farApart is well above any skew or delay, and well below the TAI offset.
const farApart = 5 * time.Second

func newClockWatch(p *plan.Plan, warn func(string)) clockWatch {
	w := clockWatch{warn: warn, channels: map[uint16]watched{}}
	periods := map[string]time.Duration{}
	for _, t := range p.Tasks {
		periods[t.Name] = t.Period
	}
	pipes := servicespec.ByLabel(servicespec.Services(p.Topology))
	for _, c := range p.Channels {
		switch {
		case c.Pipe != "":
			w.channels[c.ArrivesAs()] = watched{c.Source, p.Services[pipes[c.Pipe].Service].Period}
		case c.Task != "" && p.Topology.Managers != nil: // any plan may be in force
			for i := range servicespec.Block(len(c.Via)) {
				w.channels[c.VL+uint16(i)] = watched{c.Source, periods[c.Task]}
			}
		case c.Task != "":
			w.channels[c.ArrivesAs()] = watched{c.Source, periods[c.Task]}
		}
	}
	return w
}

// observe looks at each channel's first frame, until it has warned once.
func (w *clockWatch) observe(frame []byte, at time.Duration) {
	vl, _ := afdx.VL(frame)
	c, first := w.channels[vl]
	if !first || !fragment.Decode(frame, &w.fragment) {
		return
	}
	delete(w.channels, vl)
	whose := c.source + "'s switch"
	apart := w.fragment.Stamp - at
	if apart.Abs() < farApart {
		cycles := int32(w.fragment.Cycle - uint32(at/c.period))
		whose, apart = c.source, time.Duration(cycles)*c.period
		if apart.Abs() < farApart+2*c.period {
			return
		}
	}
	clear(w.channels)
	w.warn(fmt.Sprintf("the clock of %s is %v away from this host's, so its frames miss every window; "+
		"if that is 37s, one kernel's TAI offset is unset; 'xtplan doctor' on each host finds which",
		whose, apart.Abs().Round(time.Second)))
}
