package requester

import (
	"time"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
)

// View is a log, and what follows from it, by name.
type View struct {
	Log         []Line   `json:"log"`
	Errors      []Line   `json:"errors"`
	Quarantined []string `json:"quarantined"`
	// Plan is the digest of the one in force, and empty for that which the network started with.
	Plan     string   `json:"plan"`
	Bank     int      `json:"bank"`
	UnderWay string   `json:"under_way"`
	Proved   []string `json:"proved_faulty"`
}

// Line is one entry. Its index counts those of both logs.
type Line struct {
	Index int       `json:"index"`
	Time  time.Time `json:"time"`
	Kind  string    `json:"kind"`
	Text  string    `json:"text"`
}

// Look takes how far TAI is ahead of the wall clock.
func Look(p *plan.Plan, l *ledger.Ledger, taiOffset time.Duration) View {
	v := View{Log: []Line{}, Errors: []Line{}, Quarantined: []string{}, Bank: l.Live.Bank,
		Proved: append([]string{}, ledger.Members(l.Proved, p.Topology.Managers.Nodes)...)}
	for i := range l.Len() {
		e, lines := l.Parse(l.At(i)), &v.Log
		if e.Kind == ledger.Errors {
			lines = &v.Errors
		}
		at := time.Duration(e.Cycle)*p.Services[0].Period - taiOffset
		*lines = append(*lines, Line{i, time.Unix(0, int64(at)).UTC(), e.Kind.String(), l.Describe(e)})
	}
	for _, node := range l.Quarantined {
		v.Quarantined = append(v.Quarantined, p.Topology.Nodes[node].Name)
	}
	if l.Live.Plan != (codec.Digest{}) {
		v.Plan = l.Live.Plan.Short()
	}
	if l.Current != nil {
		v.UnderWay = l.Name(l.Current.Request)
	}
	return v
}
