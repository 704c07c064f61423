package dataplane

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"time"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

const (
	maxRules  = int(bpfLayoutMAX_RULES)
	stampBit  = uint16(bpfLayoutSTAMP)
	uniqueBit = uint16(bpfLayoutUNIQUE)
	maxPassed = int(bpfLayoutMAX_PASSED)
)

// ifindexByPort holds the ifindex of each port, by port number. It is 0 for an absent port.
type ifindexByPort [1 + plan.MaxPorts]uint32

func (w *ifindexByPort) ifindexes(mask uint64) []uint32 {
	var list []uint32
	for _, port := range portsIn(mask) {
		list = append(list, w[port])
	}
	return list
}

func portsIn(mask uint64) []int {
	ports := make([]int, 0, bits.OnesCount64(mask))
	for ; mask != 0; mask &= mask - 1 {
		ports = append(ports, 1+bits.TrailingZeros64(mask))
	}
	return ports
}

func (r *bpfRule) key() uint64      { return uint64(r.Ifindex)<<16 | uint64(r.Vl) }
func (r *bpfRule) bucket() uint16   { return r.Entry &^ stampBit }
func (r *bpfRule) policed() bool    { return r.MaxLength != 0 && r.Interval != 0 }
func (r *bpfRule) replicates() bool { return bits.OnesCount64(r.Out) > 1 }

// compile returns a table of the rules, without a mode. Its token buckets, gate states and port
// sets are assigned later, by swap.
func compile(rules []plan.Rule, ports *ifindexByPort) (*table, error) {
	if len(rules) > maxRules {
		return nil, fmt.Errorf("the table has %d rules, and a switch holds %d; spread the traffic over more switches",
			len(rules), maxRules)
	}
	compiled := &table{ports: *ports, rules: make([]bpfRule, 0, len(rules)), gates: map[uint64]*bpfGate{}}
	seen := make(map[[2]int]bool, len(rules))
	histories, err := assignStampHistories(rules)
	if err != nil {
		return nil, err
	}
	for i, r := range rules {
		err := checkRule(r)
		key := [2]int{r.In, int(r.VL)}
		if seen[key] {
			err = errors.New("there are two; merge them")
		}
		if err != nil {
			return nil, fmt.Errorf("rule for vl %d on port %d: %w", r.VL, r.In, err)
		}
		seen[key] = true
		if ports[r.In] == 0 {
			continue
		}
		c := compileRule(r, ports, histories[i])
		if r.Gate != nil {
			c.MaxLength |= gatedBit
			compiled.gates[c.key()] = compileGate(r.Gate)
		}
		compiled.rules = append(compiled.rules, c)
	}
	return compiled, nil
}

// assignStampHistories gives each rule that drops duplicates the location of the stamps that its
// group has passed, encoded as the slack field in bpf/table.h. The stamps lie at the end of the table.
func assignStampHistories(rules []plan.Rule) (map[int]uint64, error) {
	const first = int(bpfLayoutSLOTS*bpfLayoutSTAMPS_IN_SLOT) - maxPassed
	histories, used := map[int]uint64{}, 0
	for _, g := range dedup.Groups(rules) {
		for _, i := range g.Rules {
			histories[i] = uint64(first+used)<<32 | uint64(g.Size-1)
		}
		if used += g.Size; used > maxPassed || g.Size <= 0 {
			return nil, fmt.Errorf("dropping duplicates needs memory for over %d frames; "+
				"shorten the sensors' messages, or turn drop_duplicates off", maxPassed)
		}
	}
	return histories, nil
}

func checkRule(r plan.Rule) error {
	for _, port := range append([]int{r.In}, r.Out...) {
		if port < 1 || port > plan.MaxPorts {
			return fmt.Errorf("there is no port %d; ports are 1 to %d", port, plan.MaxPorts)
		}
	}
	if r.MaxAge < 0 || r.MaxAge > 0 && (r.Stamp || r.Police != nil) {
		return errors.New("only a rule that neither stamps nor polices can have an age limit, which must be above 0")
	}
	switch p := r.Police; {
	case p == nil:
	case p.Interval <= 0 || p.Burst < 1:
		return errors.New("its bucket needs an interval above 0 and a burst of at least 1")
	case p.Interval > math.MaxInt64/time.Duration(p.Burst):
		return errors.New("its bucket would take centuries to fill; lower the burst or the interval")
	case p.MaxFrame < afdx.MinFrame+afdx.Checksum || p.MaxFrame > afdx.MaxFrame+afdx.Checksum:
		return fmt.Errorf("its longest frame is %d bytes; give 64 to 1,518", p.MaxFrame)
	}
	return checkGate(r)
}

func compileRule(r plan.Rule, ports *ifindexByPort, history uint64) bpfRule {
	c := bpfRule{Ifindex: ports[r.In], Vl: r.VL, SetVl: r.SetVL}
	for _, port := range r.Out {
		if ports[port] != 0 {
			c.Out |= 1 << (port - 1)
			c.Target = ports[port]
		}
	}
	if r.Stamp {
		c.Entry, c.MaxLength = stampBit, afdx.MaxFrame
	}
	if p := r.Police; p != nil {
		c.MaxLength = uint16(p.MaxFrame - afdx.Checksum)
		c.Interval = uint64(p.Interval)
		c.Slack = uint64(p.Interval) * uint64(p.Burst-1)
		if r.Unique && r.Stamp {
			c.MaxLength |= uniqueBit
		}
	}
	if c.MaxLength == 0 {
		c.Slack, c.Interval = history, uint64(r.MaxAge)
	}
	return c
}
