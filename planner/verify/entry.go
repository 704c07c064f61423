package verify

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// checkEntries checks stamps and policing. No rule leads to an entry rule, so a
// frame that is stamped there and by no later rule is stamped exactly once.
func (v *verifier) checkEntries() {
	for _, r := range v.rules {
		inner := r.sender == ""
		if inner && r.Stamp {
			v.fail(Stamp, "%s stamps a frame that is already inside; its copies would then differ", r)
		}
		if inner && r.Police != nil {
			v.fail(Police, "%s polices frames that are already inside; "+
				"a babbling sender could make it drop some copies and not others", r)
		}
		if !inner && r.Police == nil {
			v.fail(Police, "%s does not police, so %s could flood the network", r, r.sender)
		}
	}
	demands := v.demands()
	for _, c := range v.routes {
		if c.entry == nil {
			continue
		}
		if c.Kind == plan.Flow && c.entry.Stamp {
			v.fail(Stamp, "%s must pass unaltered, but %s stamps it", c, c.entry)
		}
		if c.Kind != plan.Flow && !c.entry.Stamp {
			v.fail(Stamp, "%s is not stamped by %s, so %s could claim any time of sending", c, c.entry, c.Source)
		}
		if d, ok := demands[c.traffic()]; ok && c.entry.Police != nil {
			v.checkBucket(c, c.entry.Police, d)
		}
	}
}

// peakLoad is the most traffic that a correct sender puts on one channel.
type peakLoad struct {
	frames   int // in each period
	period   time.Duration
	jitter   time.Duration // the time within which one period's frames enter the switch
	maxFrame int           // bytes, with the checksum
}

func (v *verifier) demands() map[traffic]peakLoad {
	all := map[traffic]peakLoad{}
	for _, f := range v.plan.Topology.Flows {
		all[traffic{f.Name, plan.Flow}] = peakLoad{frames: 1, period: f.BAG, jitter: f.Jitter, maxFrame: f.MaxFrame}
	}
	v.addPipeDemands(all)
	for _, t := range v.plan.Tasks {
		for _, r := range t.Rounds {
			d := all[traffic{t.Name, r.Kind}]
			d.frames += protospec.Frames(r)
			d.period = t.Period
			d.maxFrame = max(d.maxFrame, fragment.FrameSize(r.Bytes, 0)+afdx.Checksum)
			// More jitter than a period means a missed deadline, which is reported separately.
			d.jitter = min(t.Period, r.Send.To-t.Round(r.Kind).Send.From+2*v.plan.Topology.Network.ClockSkew)
			all[traffic{t.Name, r.Kind}] = d
		}
	}
	return all
}

// checkBucket checks a policer's token bucket against the worst case: one period's frames
// all come as late as the jitter allows, and the next period's all as early. If tokens also
// return as fast as they are used, no longer run of periods needs a larger burst.
func (v *verifier) checkBucket(c *route, p *plan.Police, d peakLoad) {
	if p.MaxFrame < d.maxFrame {
		v.fail(Police, "%s has frames of %d bytes, but %s admits only %d", c, d.maxFrame, c.entry, p.MaxFrame)
	}
	if most := d.period / time.Duration(d.frames); p.Interval > most {
		v.fail(Police, "%s sends a frame every %s on average, but %s admits one only every %s",
			c, units.Duration(most), c.entry, units.Duration(p.Interval))
		return
	}
	extraPeriods := int(max(0, d.jitter-1) / d.period) // only a flow's jitter can exceed a period
	gap := time.Duration(extraPeriods+1)*d.period - d.jitter
	refilled := int(min(time.Duration(d.frames), gap/p.Interval))
	if need := (extraPeriods+2)*d.frames - refilled; p.Burst < need {
		v.fail(Police, "%s needs a burst of %d when a late message is followed by an early one, but %s admits %d",
			c, need, c.entry, p.Burst)
	}
}
