package topology_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/format"
	"github.com/xtplan/xtplan/planner/topology"
)

const chained = `network: {switches: [a, b], links: [[a, b]]}
nodes: {n1: a, n2: b, n3: b}
tasks:
  - {name: control, after: guide, wcet: 1ms, replicas: [n1, n2, n3], actuators: [n1], tolerate: {actuators: 0}}
  - {name: guide, after: nav, wcet: 1ms, replicas: [n1], tolerate: {replicas: 0}}
  - {name: nav, period: 25ms, wcet: 1ms, sensors: [n1, n2, n3], replicas: [n1, n2, n3], output_bytes: 48}
`

func TestFollowerTakesItsDefaultsFromTheTaskBefore(t *testing.T) {
	topo := parse(t, chained)
	control, guide := &topo.Tasks[0], &topo.Tasks[1]
	if control.Period != 25*time.Millisecond || control.Deadline != control.Period {
		t.Errorf("control has the period %v and the deadline %v", control.Period, control.Deadline)
	}
	if guide.SensorBytes != 48 {
		t.Errorf("guide has an input of %d bytes", guide.SensorBytes)
	}
	if got := topo.ToleranceOf(control); got != (topology.RoleTolerance{Replicas: 1}) {
		t.Errorf("control tolerates %+v", got)
	}
	if format.Needed(topo) != 2 {
		t.Error("the topology fits format 1")
	}
	written, _ := json.Marshal(topo)
	if again := parse(t, string(written)); !reflect.DeepEqual(again, topo) {
		t.Errorf("it changed in being written as %s", written)
	}
	for _, text := range []string{chained, string(written)} {
		if err := schema().Validate(decodePlainYAML(t, text)); err != nil {
			t.Error(err)
		}
	}
}

func TestEachMistakeInAChainGetsOneMessage(t *testing.T) {
	for _, c := range [][3]string{
		{"after: nav", "after: nva", `no task is named "nva"; did you mean "nav"?`},
		{"after: nav", "aftr: nav", `did you mean "after"?`},
		{"after: guide", "after: [guide, nav]", "joining their outputs is not supported"},
		{"after: nav", "after: control", "follows itself (control after guide after control)"},
		{"after: nav", "after: guide", "follows itself (guide after guide)"},
		{"after: guide", "after: guide, period: 50ms", "a chain with several periods is not supported"},
		{"after: guide", "after: guide, sensors: [n1]", "has both after and sensors"},
		{"after: nav", "after: nav, sensor_bytes: 8", `its input is the output of "nav", which has 48`},
		{"after: guide", "after: nav", `task "guide" has no actuators, and no task follows it`},
		{"after: guide", "after: guide, deadline: 30ms", "after its period of 25ms"},
		{"period: 25ms, ", "", "period is missing"},
		{"period: 25ms", "period: soon", "period: "},
		{"output_bytes: 48", "output_bytes: 0", "output_bytes is 0"},
		{"{replicas: 0}", "{replicas: 2}", "has 1 replica; tolerating 2 faulty replicas takes 5"},
		{"{replicas: 0}", "{replicas: -1}", "replicas is -1; it must be from 0 to 10"},
		{"{replicas: 0}", "{replica: 0}", `did you mean "replicas"?`},
		{"{replicas: 0}", "0", "tolerate takes keys such as"},
	} {
		_, err := topology.Parse("t.yaml", []byte(strings.Replace(chained, c[0], c[1], 1)))
		if err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("with %q, want one line with %q, got:\n%v", c[1], c[2], err)
		}
	}
}
