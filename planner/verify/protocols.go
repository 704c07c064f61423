package verify

import (
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// protocolProperties holds the facts about a protocol that the checks rely on. They
// repeat internal/contract/protocols on purpose: a mistake in that table would
// otherwise affect the planner and the verifier alike, and go unnoticed.
type protocolProperties struct {
	sensorKind       plan.Kind // of the channels from the sensors to the replicas
	replicasPerFault int       // k in k*f+1, the number of replicas that tolerates f faults
	// votesOnOutputs is true if an actuator needs f+1 equal outputs. Otherwise it needs one.
	votesOnOutputs bool
	// multicastsToPeers is true if a replica must reach all its peers over one channel,
	// because a crash between two unicasts would split them.
	multicastsToPeers bool
	eager             bool // replicas may execute before they have decided
	canDecideEarly    bool // behind gates, a replica may decide before its window closes
	hasIGOROptions    bool // the topology may fix the task's broadcast and filtering
	// autoWithFaults and autoWithoutFaults say whether "auto" may resolve to the
	// protocol when f > 0 and when f = 0.
	autoWithFaults, autoWithoutFaults bool
}

// propertiesOf reports false for a protocol that the verifier does not know. The switch
// has no default, so that the exhaustive linter names it when a protocol is added.
func propertiesOf(p topology.Protocol) (_ protocolProperties, known bool) {
	switch p {
	case topology.CrossTalk:
		return protocolProperties{
			sensorKind: plan.Agreement, replicasPerFault: 2, votesOnOutputs: true, canDecideEarly: true,
			autoWithFaults: true, autoWithoutFaults: true,
		}, true
	case topology.IGOR:
		return protocolProperties{
			sensorKind: plan.Input, replicasPerFault: 3, votesOnOutputs: true, eager: true, hasIGOROptions: true,
			autoWithFaults: true, autoWithoutFaults: true,
		}, true
	case topology.SM:
		return protocolProperties{
			sensorKind: plan.Input, replicasPerFault: 2, votesOnOutputs: true,
			autoWithFaults: true, autoWithoutFaults: true,
		}, true
	case topology.OM, topology.TC:
		return protocolProperties{
			sensorKind: plan.Input, replicasPerFault: 3, votesOnOutputs: true,
			autoWithFaults: true, autoWithoutFaults: true,
		}, true
	case topology.TCons, topology.SGBB:
		return protocolProperties{sensorKind: plan.Input, replicasPerFault: 1, multicastsToPeers: true}, true
	case topology.NoBFT:
		return protocolProperties{sensorKind: plan.Input, replicasPerFault: 2, votesOnOutputs: true}, true
	case topology.NoRep:
		return protocolProperties{sensorKind: plan.Input, autoWithoutFaults: true}, true
	case topology.Auto: // the planner replaces it, so no task of a plan runs it
	}
	return protocolProperties{}, false
}

// allowedForAuto reports whether "auto" may resolve to the protocol when f nodes may be faulty.
func (p protocolProperties) allowedForAuto(f int) bool {
	if f > 0 {
		return p.autoWithFaults
	}
	return p.autoWithoutFaults
}

// lookUpProtocols fills protocolByTask and taskByName. An unknown protocol is a Shape failure, so no
// later check runs with guessed properties.
func (v *verifier) lookUpProtocols() {
	v.protocolByTask = map[string]protocolProperties{}
	v.taskByName = map[string]*plan.Task{}
	for i, t := range v.plan.Tasks {
		v.taskByName[t.Name] = &v.plan.Tasks[i]
		properties, known := propertiesOf(t.Protocol)
		if !known {
			v.fail(Shape, "task %q runs %s, which the verifier does not know", t.Name, t.Protocol)
		}
		v.protocolByTask[t.Name] = properties
	}
}
