package topology

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

// readTopology returns nil for a document that is not a topology, or whose version is too new.
func (r *reader) readTopology(root *yamldoc.Value, name string) *Topology {
	file := r.field(root, "", "a topology")
	if root.Shape != yamldoc.Mapping {
		file.reject("a topology has keys such as network and nodes, but this is %s; "+
			"'xtplan new capsule' prints one to start from", root)
		return nil
	}
	// The version is read first, so that the keys of a newer format are not reported as mistakes.
	version := object{field: file}.get("version")
	if n := version.number(Version); n > Version {
		version.reject("the topology has version %d, and this xtplan reads up to %d; use a newer xtplan", n, Version)
		return nil
	} else if n < 1 {
		version.reject("there is no version %d; write version: %d", n, Version)
	}
	o := file.object("network", "nodes", "tasks", "flows", "jobs", "tolerate", "schedule", "prices", "managers",
		"assume", "failure_rates", "name", "version")
	tolerate := o.get("tolerate").object("nodes", "switches")
	schedule := o.get("schedule").object("slot", "cores", "signature_time")
	t := &Topology{
		Name:     o.get("name").name(name),
		Tolerate: Tolerance{Nodes: tolerate.get("nodes").number(1), Switches: tolerate.get("switches").number(1)},
		Schedule: Schedule{
			Slot: schedule.get("slot").duration(0), Cores: schedule.get("cores").number(1),
			SignatureTime: schedule.get("signature_time").duration(100 * time.Microsecond),
		},
		Prices: readPrices(o.get("prices")),
		Tasks:  readTasks(o.get("tasks")),

		Jobs:         readList(o.get("jobs"), "a list, with a dash before each job", readJob),
		Managers:     readManagers(o.get("managers")),
		Assume:       readAssumptions(o.get("assume")),
		FailureRates: readFailureRates(o.get("failure_rates")),
	}
	t.Network = readNetwork(o.required("network", "{switches: [fwd, aft], links: [[fwd, aft]]}"), t.Tolerate.Switches)
	t.Nodes = readNodes(o.get("nodes"), &t.Network)
	t.Flows = readList(o.get("flows"), "a list, with a dash before each flow",
		func(f field) Flow { return readFlow(f, &t.Network) })
	return t
}

func readNetwork(f field, g int) Network {
	o := f.object("switches", "links", "cross_links", "planes", "switch_delay", "cross_link_delay",
		"clock_skew", "send_delay", "fragment_gap", "drop_duplicates", "rate", "switch_latency", "passive",
		"queueing", "buffer_bytes", "timing")
	n := Network{
		Planes:         o.get("planes").number(min(max(g+1, 1), maxPlanes)),
		SwitchDelay:    o.get("switch_delay").duration(time.Millisecond),
		SwitchLatency:  o.get("switch_latency").duration(0),
		CrossLinkDelay: o.get("cross_link_delay").duration(500 * time.Microsecond),
		ClockSkew:      o.get("clock_skew").duration(50 * time.Microsecond),
		SendDelay:      o.get("send_delay").duration(500 * time.Microsecond),
		FragmentGap:    o.get("fragment_gap").duration(0),
		DropDuplicates: parseScalar(o.get("drop_duplicates"), false, "true or false", parseBool),
		Rate:           o.get("rate").rate(100e6),
		Passive:        o.get("passive").names(),
		Queueing:       parseScalar(o.get("queueing"), "", "fifo or priority", parseQueueing),
		BufferBytes:    readCount(o.get("buffer_bytes"), 0),
		Timing:         readTiming(o.get("timing")),
	}
	readSwitches(o.required("switches", "[fwd, mid, aft]"), &n)
	if n.Timing == Derived {
		n.SwitchDelay = o.get("switch_delay").duration(n.nominalDelay())
		n.CrossLinkDelay = o.get("cross_link_delay").duration(n.nominalDelay())
	}
	n.Links = readList(o.get("links"), "a list such as [[a, b], [b, c]]", func(f field) Link { return readLink(f, &n) })
	cross := o.get("cross_links").object("max", "at", "never")
	n.CrossLinks = CrossLinks{
		Max:   cross.get("max").number(len(n.Switches)),
		At:    cross.get("at").names(),
		Never: cross.get("never").names(),
	}
	return n
}

func readTask(f field) taskFields {
	o := f.object("name", "app", "protocol", "igor", "rejoin", "period", "deadline", "wcet",
		"sensors", "replicas", "spares", "actuators", "sensor_bytes", "output_bytes", "state_bytes",
		"rounds", "copies", "hash", "repeats", "priority", "early", "tolerate", "after")
	after := o.get("after")
	follows := after.Value != nil || slices.Contains(o.misspelt, "after")
	unlessItFollows := func(key, example string) field {
		if follows {
			return o.get(key)
		}
		return o.required(key, example)
	}
	period := unlessItFollows("period", "25ms").duration(0)
	task := Task{
		Name:        o.required("name", "attitude").name(""),
		App:         o.get("app").name(""),
		Protocol:    parseScalar(o.get("protocol"), CrossTalk, "a name", ParseProtocol),
		IGOR:        readIGOR(o.get("igor")),
		Rounds:      readCount(o.get("rounds"), 0),
		Copies:      readCount(o.get("copies"), 1),
		Hash:        parseScalar(o.get("hash"), false, "true or false", parseBool),
		Repeats:     readCount(o.get("repeats"), 1),
		NoRejoin:    !parseScalar(o.get("rejoin"), true, "true or false", parseBool),
		Period:      period,
		Deadline:    o.get("deadline").duration(period),
		WCET:        o.required("wcet", "5ms").duration(0),
		Sensors:     unlessItFollows("sensors", "[imu1, imu2, imu3]").names(),
		Replicas:    o.required("replicas", "[fc1, fc2, fc3]").names(),
		Spares:      o.get("spares").names(),
		Actuators:   o.get("actuators").names(),
		SensorBytes: o.get("sensor_bytes").number(200),
		OutputBytes: o.get("output_bytes").number(200),
		StateBytes:  o.get("state_bytes").number(1304),
		Priority:    readTaskPriority(o.get("priority")),
		Early:       parseScalar(o.get("early"), false, "true or false", parseBool),
		Tolerate:    readTaskTolerance(o.get("tolerate")),
		After:       readAfter(after),
	}
	return taskFields{task, o, follows}
}

// readCount reads a count that must be at least 1. It returns 0 if the count has its default value.
func readCount(f field, defaultValue int) int {
	n := f.number(defaultValue)
	if n == 0 && f.Value != nil && !f.r.rejected[f.path] {
		f.reject("%s is 0; it must be at least 1, or left out", f.label)
	}
	if n == defaultValue {
		return 0
	}
	return n
}

func readIGOR(f field) IGOROptions {
	o := f.object("filtering", "broadcast")
	return IGOROptions{
		Filtering: parseScalar(o.get("filtering"), nil, "true, false or auto", func(text string) (*bool, error) {
			if strings.EqualFold(text, "auto") {
				return nil, nil
			}
			yes, err := parseBool(text)
			return &yes, err
		}),
		Broadcast: parseScalar(o.get("broadcast"), "", "om, sm or auto", func(text string) (Protocol, error) {
			choice, err := oneOf("broadcast", text, []Protocol{OM, SM, Auto})
			if choice == Auto {
				choice = ""
			}
			return choice, err
		}),
	}
}

func readFlow(f field, n *Network) Flow {
	o := f.object("name", "vl", "from", "to", "bag", "max_frame", "priority", "jitter", "deadline", "paths",
		"planes")
	vl := o.get("vl")
	id := vl.number(0)
	if id < 0 || id > maxVL {
		vl.reject("vl is %d; it must be from 1 to %d, or left to the planner", id, maxVL)
		id = 0
	}
	flow := Flow{
		Name:     o.required("name", "video").name(""),
		VL:       uint16(id),
		From:     o.required("from", "camera").name(""),
		To:       o.required("to", "[display]").names(),
		BAG:      o.required("bag", "4ms").duration(0),
		MaxFrame: o.get("max_frame").number(maxFrameBytes),
		Priority: readPriority(o.get("priority")),
		Jitter:   o.get("jitter").duration(0),
		Deadline: o.get("deadline").duration(0),
		Planes:   readPlanes(o.get("planes"), n),
	}
	flow.Paths = readPaths(o.get("paths"), flow.To)
	return flow
}

func readPaths(f field, to []string) (paths [][]string) {
	if !f.hasShape(yamldoc.Mapping, "each destination with its switches, such as {display: [fwd, mid]}") ||
		len(to) == 0 {
		return nil
	}
	for _, m := range f.Members {
		i := slices.Index(to, m.Key.Text)
		if i < 0 {
			f.r.mistakes.Add(m.Key.At, "%s is not among this flow's destinations%s", m.Key,
				cmp.Or(suggest.Hint(m.Key.Text, to), "; add it to them, or remove its path"))
			continue
		}
		if positions := f.r.field(m.Value, f.path.index(i), "a path").names(); positions != nil {
			if paths == nil {
				paths = make([][]string, len(to))
			}
			paths[i] = positions
		}
	}
	return paths
}

// ParseProtocol reads a protocol's name, in any case.
func ParseProtocol(text string) (Protocol, error) { return oneOf("protocol", text, protocolChoices()) }

func parseBool(text string) (bool, error) {
	choice, err := oneOf("choice", text, []string{"true", "false", "yes", "no", "on", "off"})
	return choice == "true" || choice == "yes" || choice == "on", err
}

func oneOf[S ~string](what, text string, known []S) (S, error) {
	for _, k := range known {
		if strings.EqualFold(strings.TrimSpace(text), string(k)) {
			return k, nil
		}
	}
	return "", fmt.Errorf("no %s is named %q%s", what, text, suggest.Hint(text, known))
}
