package requester

import (
	"time"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
)

// View is the log and the state derived from it, with names in place of indexes, for display.
type View struct {
	Log         []ViewEntry `json:"log"`
	Errors      []ViewEntry `json:"errors"`
	Quarantined []string    `json:"quarantined"`
	// Plan is the digest of the live plan. It is empty for the plan that the network started with.
	Plan         string   `json:"plan"`
	Bank         int      `json:"bank"`
	InProgress   string   `json:"under_way"`
	ProvedFaulty []string `json:"proved_faulty"`
}

// ViewEntry is one entry of a View. Its index counts the entries of both Log and Errors.
type ViewEntry struct {
	Index int       `json:"index"`
	Time  time.Time `json:"time"`
	Kind  string    `json:"kind"`
	Text  string    `json:"text"`
}

// NewView builds the view of a log. The offset is how far TAI is ahead of the wall clock.
func NewView(p *plan.Plan, l *ledger.Ledger, taiOffset time.Duration) View {
	v := View{
		Log:          []ViewEntry{},
		Errors:       []ViewEntry{},
		Quarantined:  []string{},
		Bank:         l.Live.Bank,
		ProvedFaulty: append([]string{}, ledger.NamesInSet(l.ProvedFaulty, p.Topology.Managers.Nodes)...),
	}
	for i := range l.Len() {
		e, lines := l.Parse(l.At(i)), &v.Log
		if e.Kind == ledger.Errors {
			lines = &v.Errors
		}
		at := time.Duration(e.Cycle)*p.Services[0].Period - taiOffset
		*lines = append(*lines, ViewEntry{i, time.Unix(0, int64(at)).UTC(), e.Kind.String(), l.Describe(e)})
	}
	for _, node := range l.Quarantined {
		v.Quarantined = append(v.Quarantined, p.Topology.Nodes[node].Name)
	}
	if l.Live.Plan != (codec.Digest{}) {
		v.Plan = l.Live.Plan.Short()
	}
	if l.Current != nil {
		v.InProgress = l.FormatRequest(l.Current.Request)
	}
	return v
}
