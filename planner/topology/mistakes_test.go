package topology_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/planner/topology"
)

func parseError(text string) string {
	if _, err := topology.Parse("t.yaml", []byte(text)); err != nil {
		return err.Error()
	}
	return "no error"
}

func repeated(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestEachMistakeIsReportedOnceWithItsPlace(t *testing.T) {
	top := func(line string) string { return line + "\n" + clean }
	network := func(line string) string { return edited("rate: 100Mbps", line) }
	task := func(line string) string { return edited("spares: [fc4]", line) }
	for _, c := range [][3]string{
		{edited("25ms", "25"), "12:13", "has no unit"},
		{edited("25ms", "-25ms"), "12:13", "negative"},
		{edited("25ms", "2,5ms"), "12:13", "write decimals with a point"},
		{edited("25ms", "0"), "12:13", "from 1us to"},
		{edited("25ms", "2h"), "12:13", "from 1us to"},
		{edited("25ms", "[25ms]"), "12:13", "not a list"},
		{edited(" 25ms", ""), "12:", "not nothing"},
		{edited("    period: 25ms\n", ""), "11:5", "period is missing"},
		{edited("period", "peroid"), "12:5", `did you mean "period"`},
		{edited("nodes:", "nodez:"), "8:1", `did you mean "nodes"`},
		{edited("switches:", "swatches:"), "4:3", `did you mean "switches"`},
		{edited("links:", "linsk:"), "5:3", `did you mean "links"`},
		{edited("    wcet", "\twcet"), "13:1", "tab"},
		{edited("    wcet", "    \twcet"), "13:5", "tab"},
		{edited("    - [fwd, mid]", "\t- [fwd, mid]"), "6:1", "tab"},
		{edited("  switch_delay", "\tswitch_delay"), "2:1", "tab"},
		{edited("[fc4]", "[fc4"), "1", "not valid YAML"},
		{edited("[fc4]", "fc4"), "16:13", "takes a list"},
		{edited("[fc4]", "*spare"), "16:13", "no anchor"},
		{edited("[fc4]", "&s [*s]"), "16:17", "no anchor"},
		{task("<<: 3"), "16:9", "merges a set of keys"},
		{task("wcet: 1ms"), "16:5", "already on line 13"},
		{edited("fc4: mid", "fc4: mid, imu1: aft"), "8:82", "already on line 8"},
		{edited("imu3: aft", "imu3: afft"), "8:37", `no switch is named "afft"; did you mean "aft"?`},
		{edited("[fwd, mid]", "[fwd, mdi]"), "6:13", `no switch is named "mdi"`},
		{edited("[fc4]", "[fc5]"), "16:14", `no node is named "fc5"`},
		{edited("[fc4]", "[mid]"), "16:14", "that is a switch"},
		{edited("[fc4]", "[fc1]"), "16:14", "listed twice"},
		{edited("[imu1, imu2, imu3]", "[imu1, imu2, imu1]"), "14:27", "listed twice"},
		{edited("[imu1, imu2, imu3]", "[imu1, imu2]"), "14:14", "has 2 sensors; tolerating 1 faulty node takes 3"},
		{edited("[rcs1, rcs2, rcs3]", "[rcs1]"), "17:16", "has 1 actuator;"},
		{edited("[fc1, fc2, fc3]", "[fc1]"), "15:15", "has 2 replicas"},
		{task("deadline: 26ms"), "16:15", "after its period"},
		{task("protocol: crostalk"), "16:15", `did you mean "crosstalk"`},
		{task("sensor_bytes: 0"), "16:19", "from 1 to"},
		{task("sensor_bytes: 2kB"), "16:19", "whole number"},
		{task("state_bytes: 99999999999"), "16:18", "too large"},
		{network("rate: 100MBps"), "3:9", "unknown unit"},
		{network("rate: 0"), "3:9", "from 1kbps"},
		{edited("500us", "2s"), "2:17", "to 1s"},
		{network("planes: 1"), "3:11", "takes 2"},
		{network("planes: 8"), "3:11", "from 1 to 7"},
		{network("cross_links: {max: 1}"), "3:22", "takes 2"},
		{network("cross_links: {never: [fwd, mid]}"), "3:24", "leaves 1 position"},
		{network("cross_links: {at: [mid], never: [mid]}"), "3:36", "listed twice"},
		{network("cross_links: {max: 2, at: [fwd, mid, aft]}"), "3:22", "already lists 3"},
		{top("tolerate: {switches: 3}"), "5:13", "at 4 positions"},
		{top("tolerate: {switches: 7}"), "1:22", "from 0 to 4"},
		{top("tolerate: {nodes: -1}"), "1:19", "from 0 to 10"},
		{top("version: 2\nfuture: yes"), "1:10", "use a newer xtplan"},
		{top("name: ../x"), "1:7", "plan's file"},
		{edited("[fwd, mid, aft]", "[fwd, mid, aft, bay]"), "4:29", `no links lead from switch "bay"`},
		{edited("[fwd, mid, aft]", "[fwd, mid, aft, mid]"), "4:29", "already a switch"},
		{edited("- [fwd, mid]", "- [fwd, mid]\n    - [mid, fwd]"), "7:7", "already linked"},
		{edited("- [fwd, mid]", "- [fwd, mid]\n    - [mid, mid]"), "7:7", "to itself"},
		{edited("- [fwd, mid]", "- [fwd, mid, aft]"), "6:7", "this one names 3"},
		{edited("fc4: mid", "fc4: mid, aft: mid"), "8:82", "both a node and a switch"},
		{edited("fc4: mid", "fc4: mid, a@b: mid"), "8:82", `has "@"`},
		{edited("fc4: mid", "fc4: mid, a@b: mid"), "8:82", `has "@"`},
		{edited("fc4: mid", `fc4: mid, "a:b": mid`), "8:82", `has ":"`},
		{edited("fc4: mid", `fc4: mid, "a\tb": mid`), "8:82", "control character"},
		{edited("fc4: mid,", "fc4: mid,"+repeated(60, " n%d: mid,")), "4:19", "only 64 ports"},
		{edited("to: [fc1]", "to: [caméra]"), "19:38", "its own source"},
		{edited("to: [fc1]", "to: []"), "19:37", "goes to no node"},
		{edited("bag:", "vl: 65536, bag:"), "19:48", "from 1 to 65535"},
		{edited("bag:", "max_frame: 1519, bag:"), "19:55", "from 64 to 1518"},
		{
			edited("bag:", "vl: 5, bag:") + "  - {name: b, vl: 5, from: fc1, to: [fc2], bag: 1ms}", "20:19",
			"already has vl 5",
		},
		{clean + "  - {name: video, from: fc1, to: [fc2], bag: 1ms}", "20:12", "already a flow"},
		{clean + "---\n" + clean, "21:1", "second document"},
		{edited("    wcet", "\u00a0 \u00a0 wcet"), "13:1", "no-break space"},
		{edited("wcet: ", "wcet:\u00a0"), "13:10", "no-break space"},
		{"```yaml\n" + clean, "1:1", "Markdown fence"},
		{
			edited("    wcet: 10ms", "<<<<<<< HEAD\n    wcet: 10ms\n=======\n    wcet: 9ms\n>>>>>>> other"), "13:1",
			"merge conflict",
		},
		{"{\n\t\"name\": \"a\"\n\t\"network\": {}\n}", "3:2", "not valid JSON"},
		{top("defaults: &d {wcet: 1ms}"), "1:1", "start its name with x-"},
		{task("x-note: 1"), "16:5", "unknown key"},
		{edited("fc4: mid", "fc4: mid, came\u0301ra: mid"), "9:", "already on line 8"},
		{edited("fc4: mid", "fc4: {at: mid, rate: 0}"), "8:93", "rate is 0"},
		{task("sensor_bytes: 2.000"), "16:19", "whole number"},
		{"# nothing\n", "1:1", "empty"},
		{"just words", "1:1", "a topology has keys"},
		{"\x7fELF\x02\x01\x01\x00", "1:8", "not a text file"},
	} {
		got := parseError(c[0])
		if !strings.HasPrefix(got, "t.yaml:"+c[1]) || !strings.Contains(got, c[2]) || strings.Contains(got, "\n") {
			t.Errorf("want one mistake at %s with %q, got:\n%s", c[1], c[2], got)
		}
	}
}

func TestAllMistakesAreReportedAtOnceInOrder(t *testing.T) {
	got := parseError(edited("1.5ms", "1,5ms", "imu3: aft", "imu3: afft", "wcet", "wect",
		"[rcs1, rcs2, rcs3]", "[rcs1]"))
	want := `t.yaml:7:36: delay: "1" has no unit; write, for example, 1ms
t.yaml:7:38: a comma cuts "5ms" off the value before it; write decimals with a point
t.yaml:8:37: no switch is named "afft"; did you mean "aft"?
t.yaml:13:5: unknown key "wect"; did you mean "wcet"?
t.yaml:17:16: task "attitude" has 1 actuator; tolerating 1 faulty node takes 3`
	if got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestFilesPastALimitAreRefused(t *testing.T) {
	laughs := "a0: &a0 [x, x]\n"
	for i := range 60 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for _, c := range [][2]string{
		{laughs, "limit of 500000 values"},
		{"a: " + strings.Repeat("[", 20_000), "nested more than 16"},
		{strings.Repeat("- ", 20_000), "nested more than 16"},
		{strings.Repeat("[", 100) + strings.Repeat("]", 100), "nested more than 16"},
		{"a: [" + strings.Repeat("b,", 600_000), "limit of 500000 values"},
		{"nodes:\n" + repeated(20_001, " n%d: a\n"), "limit of 20000 keys"},
		{clean + strings.Repeat("#", 2<<20), "limit of 2 MiB"},
		{clean + repeated(100, "k%d: 1\n"), "stopped after 50 mistakes"},
	} {
		if got := parseError(c[0]); !strings.Contains(got, c[1]) {
			t.Errorf("want %q, got: %.300s", c[1], got)
		}
	}
}
