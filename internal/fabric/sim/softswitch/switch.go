// Package softswitch implements the switch of bpf/switch.c in portable Go, for the
// simulator. A test in package dataplane checks that the two behave identically.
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

// Verdict says whether a frame was forwarded, or why it was dropped.
type Verdict uint8

// The reasons for a drop are listed in the order in which a switch checks them, except that
// a gate comes before its policer.
const (
	Forwarded Verdict = iota // to every port of its rule, which may have none
	NotVL                    // the destination is not a virtual link's address
	NoRule
	BadType
	BadLength
	OverRate
	Duplicate
	OutsideWindow // or in a window for which the gate stays shut
	OverCount     // the gate has already admitted a whole message in this window
	Stale         // its stamp is older than its rule's MaxAge; checked before Duplicate
)

func (v Verdict) String() string {
	return [...]string{
		"forwarded", "not a virtual link", "no rule", "not IPv4", "bad length", "over rate", "duplicate",
		"outside window", "over count", "stale",
	}[v]
}

// clockStepThreshold is how far the clock must step back before a switch resets
// its token buckets and last stamps, instead of waiting for the clock to catch up.
const clockStepThreshold = time.Second

// Switch is one forwarding table and its token buckets. It is not safe for concurrent use.
type Switch struct {
	rules     []rule        // sorted by vl
	inPorts   []int         // of the rules, apart from them so that a search reads one cache line
	firstRule []int32       // the rules of a vl are rules[firstRule[vl]:firstRule[vl+1]]
	lastGated time.Duration // the latest stamp that a gate has admitted
}

type rule struct {
	out        uint64
	setVL      uint16
	stamp      bool
	policed    bool
	maxLength  int // in bytes; 0 if the rule does not check frames
	bucket     bucket
	gate       *gate
	maxAge     time.Duration
	unique     bool
	lastStamp  time.Duration
	seenStamps []time.Duration // recent stamps by fragment index, shared by the rule's duplicate-dropping group
}

// New makes a switch, with full buckets, from the rules of a valid plan. It has
// been running for ever, so its gates admit from the first window on.
func New(rules []plan.Rule) *Switch {
	sorted := slices.Clone(rules)
	slices.SortStableFunc(sorted, func(a, b plan.Rule) int { return cmp.Compare(a.VL, b.VL) })
	s := &Switch{rules: make([]rule, len(sorted)), lastGated: never}
	for i, r := range sorted {
		s.rules[i] = compile(r)
		s.inPorts = append(s.inPorts, r.In)
		for len(s.firstRule) <= int(r.VL) {
			s.firstRule = append(s.firstRule, int32(i))
		}
	}
	s.firstRule = append(s.firstRule, int32(len(sorted)))
	for _, g := range dedup.Groups(sorted) {
		seenStamps := make([]time.Duration, g.Size)
		for _, i := range g.Rules {
			s.rules[i].seenStamps = seenStamps
		}
	}
	return s
}

func compile(r plan.Rule) rule {
	c := rule{setVL: r.SetVL, stamp: r.Stamp, unique: r.Unique && r.Police != nil}
	for _, port := range r.Out {
		c.out |= 1 << uint(port-1)
	}
	if r.Stamp {
		c.maxLength = afdx.MaxFrame // only a well-formed frame has a place for the stamp
	}
	if p := r.Police; p != nil {
		c.policed = true
		c.maxLength = max(1, p.MaxFrame-afdx.Checksum)
		c.bucket = bucket{
			interval:       p.Interval,
			burstTolerance: time.Duration(p.Burst-1) * p.Interval,
			fullAt:         math.MinInt64,
		}
	}
	c.maxAge = r.MaxAge
	if r.Gate != nil {
		c.gate = newGate(*r.Gate)
	}
	return c
}

// Forward processes a frame received on port in, and stamps and relabels it in
// place. Bit p-1 of out is set if a copy leaves by port p. now is TAI on the
// switch's clock, which is used for both stamps and token buckets.
func (s *Switch) Forward(in int, frame []byte, now time.Duration) (out uint64, v Verdict) {
	return s.ForwardOnClocks(in, frame, now, now)
}

// ForwardOnClocks is like Forward, but the token buckets fill by another clock than that of the stamps.
func (s *Switch) ForwardOnClocks(in int, frame []byte, now, bucketTime time.Duration) (out uint64, v Verdict) {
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
	case r.gate != nil:
		if v := s.passGate(r, frame, now, bucketTime); v != Forwarded {
			return 0, v
		}
	case r.policed && !r.bucket.take(bucketTime):
		return 0, OverRate
	case r.maxAge != 0 && hasStamp(frame) && now-afdx.Stamp(frame) > r.maxAge:
		return 0, Stale
	case r.maxLength == 0 && r.seenStamps != nil && r.checkDuplicate(frame):
		return 0, Duplicate
	}
	if r.stamp && r.gate == nil {
		afdx.SetStamp(frame, r.nextStamp(now))
	}
	if r.setVL != 0 {
		afdx.SetVL(frame, r.setVL)
	}
	return r.out, Forwarded
}

// passGate stamps a frame if both the gate and the policer admit it. The gate judges the stamp
// itself, and comes first, so that the frames that it refuses take no token.
func (s *Switch) passGate(r *rule, frame []byte, now, bucketTime time.Duration) Verdict {
	stamp := r.nextStamp(now)
	if v := r.gate.admit(stamp, bucketTime); v != Forwarded {
		return v
	}
	s.lastGated = max(s.lastGated, stamp)
	if r.policed && !r.bucket.take(bucketTime) {
		return OverRate
	}
	afdx.SetStamp(frame, stamp)
	return Forwarded
}

func (r *rule) nextStamp(now time.Duration) time.Duration {
	if r.unique && r.lastStamp-now < clockStepThreshold {
		now = max(now, r.lastStamp+1)
	}
	r.lastStamp = now
	return now
}

func hasStamp(frame []byte) bool { return len(frame) >= afdx.MinFrame && afdx.IsIPv4(frame) }

// checkDuplicate records the frame's stamp, and reports whether it was already recorded.
func (r *rule) checkDuplicate(frame []byte) bool {
	if !hasStamp(frame) {
		return false
	}
	slot := &r.seenStamps[fragment.Index(frame)&(len(r.seenStamps)-1)]
	stamp := afdx.Stamp(frame)
	before := *slot
	*slot = stamp
	return before == stamp && stamp != 0
}

func (s *Switch) find(in, vl int) *rule {
	if vl+1 >= len(s.firstRule) {
		return nil
	}
	for i := s.firstRule[vl]; i < s.firstRule[vl+1]; i++ {
		if s.inPorts[i] == in {
			return &s.rules[i]
		}
	}
	return nil
}

// bucket is a token bucket stored as a single time, as in the generic cell rate algorithm (GCRA).
type bucket struct {
	interval       time.Duration
	burstTolerance time.Duration // how far fullAt may be in the future while a token remains
	fullAt         time.Duration
}

func (b *bucket) take(now time.Duration) bool {
	fullAt := max(b.fullAt, now)
	if fullAt-now > b.burstTolerance+b.interval+clockStepThreshold {
		fullAt = now
	}
	if fullAt-now > b.burstTolerance {
		return false
	}
	b.fullAt = fullAt + b.interval
	return true
}
