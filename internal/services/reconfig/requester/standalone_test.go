package requester

import (
	"reflect"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/planner/topology"
)

const testTopology = `tolerate: {nodes: 1, switches: 0}
network: {switches: [fwd]}
nodes: {a: fwd, b: fwd, c: fwd}
tasks: [{name: loop, period: 25ms, wcet: 1ms, sensors: [a, b, c], replicas: [a, b, c], actuators: [a, b, c]}]
managers: {nodes: [a, b, c], requesters: [a, b, c], period: 50ms}
`

type nullHost struct{}

func (nullHost) Now() time.Duration { return time.Hour }
func (nullHost) Send(int, []byte)   {}

func TestEachWayThatARequestEnds(t *testing.T) {
	topo, err := topology.Parse("rig.yaml", []byte(testTopology))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	q := ledger.Request{Verb: ledger.Quarantine, Node: 2}
	accepted := &ledger.Entry{Kind: ledger.Accepted, Request: q}
	refused := &ledger.Entry{Kind: ledger.Refused, Request: q}
	done := &ledger.Entry{Kind: ledger.Done}
	granted := Result{Accepted: true, Outcome: Granted, Entry: done}
	type log = map[int64]*ledger.Entry // by cycle; the timeout is 20 cycles
	for name, c := range map[string]struct {
		log        log
		silentFrom int64 // from this cycle on, only one manager sends notices
		want       Result
	}{
		"alone":                       {nil, 999, Result{Outcome: Lapsed}},
		"done long after the timeout": {log{5: accepted, 90: done}, 999, granted},
		"accepted as it gave up":      {log{24: accepted, 90: done}, 999, granted},
		"refused as it gave up":       {log{24: refused}, 999, Result{Outcome: Refused, Entry: refused}},
		"already in progress":         {log{0: accepted, 90: done}, 999, granted},
		"only one manager sends":      {log{0: accepted, 1: done}, 0, Result{ManagersSilent: true}},
		"managers fall silent":        {log{5: accepted}, 10, Result{ManagersSilent: true, Accepted: true}},
	} {
		standalone := NewStandalone(StandaloneConfig{
			Plan:    p,
			Name:    "a",
			Host:    nullHost{},
			Request: &Request{Request: q},
			Timeout: time.Second,
			OnReady: func() {},
			OnEntry: func(*ledger.Entry) {},
		})
		var notice message.Notice
		for cycle := int64(0); cycle < 200 && standalone.Result == nil; cycle++ {
			if e := c.log[cycle]; e != nil {
				notice.LogLength, notice.Entries = notice.LogLength+1, append(notice.Entries, e.Bytes())
			}
			var message codec.Writer
			notice.Write(&message)
			for i, manager := range topo.Managers.Nodes {
				if i == 0 || cycle < c.silentFrom {
					standaloneMachine{standalone}.Receive(
						servicespec.Services(topo)[0].Find(servicespec.Notice, manager),
						message)
				}
			}
			standaloneMachine{standalone}.Close(cycle)
		}
		if !reflect.DeepEqual(standalone.Result, &c.want) {
			t.Errorf("%s: got %+v, want %+v", name, standalone.Result, c.want)
		}
	}
}
