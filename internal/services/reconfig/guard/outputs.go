package guard

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
	"github.com/xtplan/xtplan/planner/plan"
)

// OutputVoter votes on the replicas' outputs for the guarded actuators of one switch, which cannot
// vote themselves. It forwards one frame per cycle, as soon as a quorum has sent the same output.
// The cycle is the vote's sequence number, so a dispute needs no reset.
type OutputVoter struct {
	host    service.Host
	senders map[uint16]outputSender // by virtual-link id in bank 0
	frame   [afdx.MaxFrame]byte
}

type outputSender struct {
	*taskVote
	index int
}

// taskVote is the vote on one task's outputs.
type taskVote struct {
	task        *plan.Task
	outputBytes int
	voter       *voter.Voter
	toActuators []*plan.Channel // the channels from the guard to the actuators
	sequence    uint8
}

// NewOutputVoter makes the output voter of a switch. It returns nil if the switch has no guarded actuator.
func NewOutputVoter(p *plan.Plan, sw int, host service.Host) *OutputVoter {
	o := &OutputVoter{host: host, senders: map[uint16]outputSender{}}
	name := servicespec.GuardName(p.Switches[sw].Name)
	for i := range p.Tasks {
		t := &p.Tasks[i]
		vote := &taskVote{task: t, outputBytes: p.Topology.Tasks[i].OutputBytes}
		vote.voter = voter.New(len(t.Replicas), t.Quorum-1, vote.outputBytes, false)
		for j := range p.Channels {
			c := &p.Channels[j]
			switch index := slices.Index(t.Replicas, c.Source); {
			case c.Task == t.Name && c.Kind == plan.Output && index >= 0 && slices.Contains(c.Destinations, name):
				o.senders[c.VL] = outputSender{vote, index}
			case c.Source == name && len(c.Destinations) == 1 &&
				c.Pipe == servicespec.VotedLabel(t.Name, c.Destinations[0]):
				vote.toActuators = append(vote.toActuators, c)
			}
		}
	}
	if len(o.senders) == 0 {
		return nil
	}
	return o
}

// Receive counts a frame that arrived at that time.
func (o *OutputVoter) Receive(frame []byte, at time.Duration) {
	vl, _ := afdx.VL(frame)
	from, ok := o.senders[vl-vl%servicespec.Banks]
	var f fragment.Fragment
	if !ok || !fragment.Decode(frame, &f) || f.Total != from.outputBytes {
		return
	}
	t := from.task
	opens := t.Offset + t.Round(plan.Output).Receive.From
	cycle := uint64((at - opens) / t.Period)
	if f.Cycle != uint32(cycle) || f.Round >= len(t.Rounds) || t.Rounds[f.Round].Kind != plan.Output {
		return
	}
	if cycle > from.voter.Seq {
		from.voter.StartVote(cycle)
	}
	f.Data = from.voter.Cast(from.index, voter.Ballot{Seq: cycle, Mark: voter.Writing, Total: f.Total, Data: f.Data})
	if f.Data == nil {
		return
	}
	for _, c := range from.toActuators {
		h := afdx.Header{VL: c.VL, Plane: afdx.PlaneIndex(c.Plane), Sequence: from.sequence}
		f.Tag = 0
		o.host.Send(h.Plane, fragment.Encode(o.frame[:], h, &f))
	}
	from.sequence = afdx.NextSequence(from.sequence)
}
