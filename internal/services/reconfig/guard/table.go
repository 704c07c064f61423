package guard

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/planner/plan"
)

// MaxTableBytes is enough for the most rules that a switch can have, each at its longest encoding.
const MaxTableBytes = 1 << 20

// The same limits as in a plan file.
const (
	longestTime = 1000 * time.Hour
	mostFrames  = 1 << 20
)

// Table is what managers vote on: all of a switch's rules. Its version counts the
// switch's changes in the managers' log, and is 0 for the plan's own.
type Table struct {
	Version uint64
	Rules   []plan.Rule
}

// The flags of an encoded rule.
const (
	flagStamp = 1 << iota
	flagUnique
	flagPolice
	flagSetVL
	flagOnce
	flagGate
	flagMaxAge
	allFlags = 1<<iota - 1
)

// Bytes encodes the table. Equal tables have equal encodings.
func (t Table) Bytes() []byte {
	var w codec.Writer
	w.Uint(t.Version)
	for _, r := range t.Rules {
		var out uint64
		for _, port := range r.Out {
			out |= 1 << (port - 1)
		}
		flags := 0
		for i, set := range [...]bool{
			r.Stamp, r.Unique, r.Police != nil, r.SetVL != 0, r.Once != 0, r.Gate != nil, r.MaxAge != 0,
		} {
			if set {
				flags |= 1 << i
			}
		}
		w.Int(r.In)
		w.Int(int(r.VL))
		w.Uint(out)
		w.Int(flags)
		if r.Police != nil {
			w.Uint(uint64(r.Police.Interval))
			w.Int(r.Police.Burst)
			w.Int(r.Police.MaxFrame)
		}
		if r.SetVL != 0 {
			w.Int(int(r.SetVL))
		}
		if r.Once != 0 {
			w.Int(r.Once)
		}
		if r.Gate != nil {
			writeGate(&w, r.Gate)
		}
		if r.MaxAge != 0 {
			w.Uint(uint64(r.MaxAge))
		}
	}
	return w
}

// ParseTable decodes a table, and checks that its rules are well formed and use only the
// switch's ports. The managers are responsible for whether the routes are right.
func ParseTable(data []byte, sw *plan.Switch) (Table, error) {
	var cabled uint64
	for _, p := range sw.Ports {
		cabled |= 1 << (p.Port - 1)
	}
	in, seen := codec.NewReader(data), map[[2]int]bool{}
	t := Table{Version: in.Uint()}
	for in.More() {
		r, out := readRule(&in)
		key := [2]int{r.In, int(r.VL)}
		if in.OK() && (r.In == 0 || r.VL == 0 || (out|1<<(r.In-1))&^cabled != 0 || seen[key]) {
			return Table{}, fmt.Errorf("its rule for vl %d on port %d is there twice, or uses a port that %s lacks",
				r.VL, r.In, sw.Name)
		}
		seen[key] = true
		t.Rules = append(t.Rules, r)
	}
	if !in.OK() {
		return Table{}, errors.New("it is not a well-formed table")
	}
	return t, nil
}

func readRule(in *codec.Reader) (r plan.Rule, out uint64) {
	r.In, r.VL, out = in.Int(plan.MaxPorts), uint16(in.Int(math.MaxUint16)), in.Uint()
	for port := 1; port <= plan.MaxPorts; port++ {
		if out>>(port-1)&1 == 1 {
			r.Out = append(r.Out, port)
		}
	}
	flags := in.Int(allFlags)
	r.Stamp = flags&flagStamp != 0
	r.Unique = flags&flagUnique != 0
	if flags&flagPolice != 0 {
		p := &plan.Police{
			Interval: time.Duration(in.Uint()),
			Burst:    in.Int(mostFrames),
			MaxFrame: in.Int(afdx.MaxFrame + afdx.Checksum),
		}
		r.Police = p
		if p.Interval < 1 || p.Burst < 1 || p.Interval > longestTime/time.Duration(p.Burst) {
			in.Fail()
		}
	}
	if flags&flagSetVL != 0 {
		r.SetVL = uint16(in.Int(math.MaxUint16))
	}
	if flags&flagOnce != 0 {
		r.Once = in.Int(plan.MaxOnce)
	}
	if flags&flagGate != 0 {
		r.Gate = readGate(in)
		if !r.Stamp || r.Police == nil {
			in.Fail()
		}
	}
	if flags&flagMaxAge != 0 {
		r.MaxAge = time.Duration(in.Uint())
		if r.MaxAge < 1 || r.MaxAge > longestTime || r.Stamp || r.Police != nil {
			in.Fail()
		}
	}
	return r, out
}

func writeGate(w *codec.Writer, g *plan.Gate) {
	w.Uint(uint64(g.Period))
	w.Uint(uint64(g.From<<1 ^ g.From>>63)) // the sign goes to the lowest bit, so that small times are short
	w.Uint(uint64(g.To - g.From))
	w.Int(g.Frames)
}

func readGate(in *codec.Reader) *plan.Gate {
	period := in.Uint()
	folded := in.Uint()
	length := in.Uint()
	frames := in.Int(mostFrames)
	from := time.Duration(folded>>1) ^ -time.Duration(folded&1)
	g := &plan.Gate{Period: time.Duration(period), From: from, To: from + time.Duration(length), Frames: frames}
	if period > uint64(longestTime) || length >= period || from.Abs() > longestTime || frames < 1 ||
		uint64(frames) >= period {
		in.Fail()
	}
	return g
}
