package importer

import (
	"slices"
	"strconv"
	"strings"

	"github.com/xtplan/xtplan/planner/topology"
)

// queueingByPolicy has the service policies that a topology can express, in upper case.
var queueingByPolicy = map[string]topology.Queueing{
	"FIRST_IN_FIRST_OUT": topology.FIFO,
	"FIFO":               topology.FIFO,
	"STATIC_PRIORITY":    topology.StrictPriority,
	"STRICT_PRIORITY":    topology.StrictPriority,
	"FIXED_PRIORITY":     topology.StrictPriority,
	"SP":                 topology.StrictPriority,
}

// readPolicy returns a device's queueing, or "" if the file states none that a topology can express.
func (w *wopanetReader) readPolicy(e *element) topology.Queueing {
	policy := e.attr("service-policy")
	queueing, known := queueingByPolicy[strings.ToUpper(strings.NewReplacer("-", "_", " ", "_").Replace(policy))]
	if !known && policy != "" {
		w.note("values of service-policy taken as strict priority, so the bounds may not hold for them",
			printable(policy))
	}
	return queueing
}

// readPriority reads low, high or a level from 0 to 7.
func (w *wopanetReader) readPriority(e *element, flow string) topology.Priority {
	text := e.attr("priority")
	level, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || level < 0 || level > topology.High.Level() {
		w.noteUnsupported(e, "priority", "low", "low", "high")
		if strings.EqualFold(text, "high") {
			return topology.High
		}
		return topology.Low
	}
	w.note("flows whose priority is a number, taken as in IEEE 802.1Q, where 7 goes first", printable(flow))
	switch level {
	case 0:
		return topology.Low
	case topology.High.Level():
		return topology.High
	}
	return topology.Priority(strconv.Itoa(level))
}

// chooseQueueing gives the network the queueing of its devices if they agree, because a
// topology has one for all ports. An end system counts only if it sends at several priorities.
func (w *wopanetReader) chooseQueueing() {
	sent := map[*device]topology.Priority{}
	sendsSeveral := map[*device]bool{}
	prioritiesDiffer := false
	for _, f := range w.flows {
		sendsSeveral[f.from] = sendsSeveral[f.from] || sent[f.from] != "" && sent[f.from] != f.priority
		sent[f.from] = f.priority
		prioritiesDiffer = prioritiesDiffer || f.priority != w.flows[0].priority
	}
	devices := slices.DeleteFunc(slices.Clone(w.devices), func(d *device) bool { return d.station && !sendsSeveral[d] })
	if len(devices) == 0 {
		return
	}
	first := w.policies[devices[0]]
	if !slices.ContainsFunc(devices, func(d *device) bool { return w.policies[d] != first }) {
		w.queueing = first
		return
	}
	for _, d := range devices {
		if prioritiesDiffer && w.policies[d] == topology.FIFO {
			w.note("devices taken to honour priorities, though unlike the others they are first in, first out; "+
				"the bounds may not hold there, so also run analyze with --fifo", printable(d.name))
		}
	}
}
