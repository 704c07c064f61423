// Package softswitch is the switch of bpf/switch.c in portable Go. The simulator runs
// on it, and a test in package dataplane holds the two to the same behaviour.
package softswitch

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// Verdict is what became of a frame.
type Verdict uint8

// The verdicts, the drops in the order in which a switch looks for them.
const (
	Forwarded Verdict = iota // to every port of its rule, which may have none
	NotVL                    // the destination is not a virtual link's address
	NoRule
	BadType
	BadLength
	OverRate
	Duplicate
)

func (v Verdict) String() string {
	return [...]string{
		"forwarded", "not a virtual link", "no rule", "not IPv4", "bad length", "over rate", "duplicate",
	}[v]
}

// clockStep is how far the clock must go back for a switch to forget what time it was.
const clockStep = time.Second

// Switch is one table and its token buckets. It serves one goroutine at a time.
type Switch struct {
	rules []rule  // by vl
	first []int32 // the rules of a vl are rules[first[vl]:first[vl+1]]
}

type rule struct {
	in        int
	out       uint64
	setVL     uint16
	stamp     bool
	policed   bool
	maxLength int // 0 where frames are not checked
	bucket    bucket
	unique    bool
	lastStamp time.Duration
	passed    []time.Duration // the stamps that its group remembers
}

// New makes a switch, with full buckets, from the rules of a valid plan.
func New(rules []plan.Rule) *Switch {
	sorted := slices.Clone(rules)
	slices.SortStableFunc(sorted, func(a, b plan.Rule) int { return cmp.Compare(a.VL, b.VL) })
	s := &Switch{rules: make([]rule, len(sorted))}
	for i, r := range sorted {
		s.rules[i] = compile(r)
		for len(s.first) <= int(r.VL) {
			s.first = append(s.first, int32(i))
		}
	}
	s.first = append(s.first, int32(len(sorted)))
	for _, g := range dedup.Groups(sorted) {
		passed := make([]time.Duration, g.Size)
		for _, i := range g.Rules {
			s.rules[i].passed = passed
		}
	}
	return s
}

func compile(r plan.Rule) rule {
	c := rule{in: r.In, setVL: r.SetVL, stamp: r.Stamp, unique: r.Unique && r.Police != nil}
	for _, port := range r.Out {
		c.out |= 1 << uint(port-1)
	}
	if r.Stamp {
		c.maxLength = afdx.MaxFrame // only a well-formed frame has a place for the stamp
	}
	if p := r.Police; p != nil {
		c.policed = true
		c.maxLength = max(1, p.MaxFrame-afdx.Checksum)
		c.bucket = bucket{interval: p.Interval, slack: time.Duration(p.Burst-1) * p.Interval, fullAt: math.MinInt64}
	}
	return c
}

// Forward takes a frame in on a port, and stamps and relabels it in place. Bit
// p-1 of out says that a copy leaves by port p. The time is TAI on the switch's
// clock, on which the buckets run too.
func (s *Switch) Forward(in int, frame []byte, now time.Duration) (out uint64, v Verdict) {
	vl, ok := afdx.VL(frame)
	if !ok {
		return 0, NotVL
	}
	r := s.find(in, int(vl))
	switch {
	case r == nil:
		return 0, NoRule
	case r.maxLength != 0 && !afdx.IsIPv4(frame):
		return 0, BadType
	case r.maxLength != 0 && (len(frame) < afdx.MinFrame || len(frame) > r.maxLength):
		return 0, BadLength
	case r.policed && !r.bucket.take(now):
		return 0, OverRate
	case r.maxLength == 0 && r.passed != nil && r.repeats(frame):
		return 0, Duplicate
	}
	if r.stamp {
		if r.unique && r.lastStamp-now < clockStep {
			now = max(now, r.lastStamp+1)
		}
		r.lastStamp = now
		afdx.SetStamp(frame, now)
	}
	if r.setVL != 0 {
		afdx.SetVL(frame, r.setVL)
	}
	return r.out, Forwarded
}

// repeats remembers the frame's stamp, and reports whether it did so already.
func (r *rule) repeats(frame []byte) bool {
	if len(frame) < afdx.MinFrame || !afdx.IsIPv4(frame) {
		return false
	}
	slot := &r.passed[fragment.Index(frame)&(len(r.passed)-1)]
	stamp := afdx.Stamp(frame)
	before := *slot
	*slot = stamp
	return before == stamp && stamp != 0
}

func (s *Switch) find(in, vl int) *rule {
	if vl+1 >= len(s.first) {
		return nil
	}
	for i := s.first[vl]; i < s.first[vl+1]; i++ {
		if s.rules[i].in == in {
			return &s.rules[i]
		}
	}
	return nil
}

// bucket is a token bucket kept as one time, as in the generic cell rate algorithm.
type bucket struct {
	interval time.Duration
	slack    time.Duration // how far off fullAt may be while a token is left
	fullAt   time.Duration
}

func (b *bucket) take(now time.Duration) bool {
	fullAt := max(b.fullAt, now)
	if fullAt-now > b.slack+b.interval+clockStep {
		fullAt = now
	}
	if fullAt-now > b.slack {
		return false
	}
	b.fullAt = fullAt + b.interval
	return true
}
