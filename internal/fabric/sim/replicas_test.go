package sim_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

// The protocols in which replicas send to each other.
var talking = []topology.Protocol{topology.IGOR, topology.SM, topology.OM, topology.TC}

const variants = 4

// talkingLoop has short values, since oral messages multiply them. The variant
// matters to IGOR alone.
func talkingLoop(protocol topology.Protocol, f, variant int) scenario.Loop {
	return scenario.Loop{Graph: "capsule", F: f, G: 1, Protocol: protocol, Seed: 1,
		Adjust: func(_ *topology.Topology, task *topology.Task) {
			task.SensorBytes = 8
			task.OutputBytes = 8
			task.StateBytes = 16
			if filtering := variant&1 == 1; protocol == topology.IGOR {
				task.IGOR = topology.IGOROptions{
					Filtering: &filtering,
					Broadcast: []topology.Protocol{topology.OM, topology.SM}[variant>>1&1],
				}
			}
		}}
}

// 28 turns of 360 cycles make 10,080, and give each variant every kind of fault in every role.
func TestTalkingReplicasMaskAFullBudgetOfFaults(t *testing.T) {
	cycles := int64(360)
	if testing.Short() {
		cycles = 8
	}
	graphs := topologies.Names()
	for _, protocol := range talking {
		for f := 1; f <= 2; f++ {
			t.Run(fmt.Sprintf("%s f=%d", protocol, f), func(t *testing.T) {
				t.Parallel()
				for turn := range variants * len(nodeKinds) {
					loop := talkingLoop(protocol, f, turn)
					loop.Graph = graphs[turn%len(graphs)]
					loop.Seed = uint64(turn)
					p := route(t, loop)
					wantClean(t,
						simulate(t, p, cycles, loop.Seed, fullBudget(p, turn, rand.New(rand.NewPCG(loop.Seed, 1)))...))
				}
			})
		}
	}
}

// colluders are the pairs that can back each other's stories.
func colluders(sensors, replicas int, sensorKind, replicaKind string) (faults []string) {
	for i := range sensors {
		faults = append(faults, fmt.Sprintf("s%d:%s", i+1, sensorKind))
	}
	for i := range replicas {
		faults = append(faults, fmt.Sprintf("r%d:%s", i+1, replicaKind))
	}
	return faults
}

// eachVariant runs a subtest for each protocol, variant and f.
func eachVariant(t *testing.T, test func(t *testing.T, loop scenario.Loop)) {
	for _, protocol := range talking {
		for variant := range variants {
			for f := 1; f <= 2 && (variant == 0 || protocol == topology.IGOR); f++ {
				t.Run(fmt.Sprintf("%s %d f=%d", protocol, variant, f), func(t *testing.T) {
					t.Parallel()
					test(t, talkingLoop(protocol, f, variant))
				})
			}
		}
	}
}

func shortened(cycles int64) int64 {
	if testing.Short() {
		return cycles / 10
	}
	return cycles
}

func TestSensorsAndReplicasThatColludeCannotSplitTheRest(t *testing.T) {
	eachVariant(t, func(t *testing.T, loop scenario.Loop) {
		p := route(t, loop)
		for _, kind := range []string{"equivocate", "twin"} {
			wantClean(t, simulate(t, p, shortened(int64(400/loop.F/loop.F)),
				1, colluders(loop.F, loop.F, "equivocate", kind)...))
		}
	})
}

func TestOneFaultyReplicaTooManyBreaksEachProtocol(t *testing.T) {
	eachVariant(t, func(t *testing.T, loop scenario.Loop) {
		r := simulate(t, route(t, loop), 30, 1, colluders(loop.F, loop.F+1, "equivocate", "lie")...)
		if task := r.Tasks[0]; r.Verdict != checker.Fail || task.WrongOutputs+task.MissedOutputs == 0 {
			t.Fatalf("%+v", r)
		}
	})
}

// Under signed messages no number of faulty replicas splits the rest so simply.
func TestOneEquivocatingReplicaTooManySplitsTheRestWithoutSignatures(t *testing.T) {
	for _, protocol := range []topology.Protocol{topology.IGOR, topology.OM, topology.TC} {
		r := simulate(t, route(t, talkingLoop(protocol, 1, 0)), 200, 1, colluders(1, 2, "equivocate", "equivocate")...)
		if r.Verdict != checker.Fail || r.Tasks[0].Disagreements == 0 {
			t.Errorf("%+v", r)
		}
	}
}

func TestAReplicaThatExecutedOnTheWrongValueGetsItsStateByDispersal(t *testing.T) {
	for variant := range variants {
		p := route(t, talkingLoop(topology.IGOR, 1, variant))
		if r := simulate(t, p, 50, 1); r.Tasks[0].Dispersals != 0 {
			t.Fatalf("without a fault: %+v", r)
		}
		r := simulate(t, p, 600, 1, "s1:equivocate")
		if wantClean(t, r); r.Tasks[0].Dispersals == 0 {
			t.Fatalf("variant %d: %+v", variant, r)
		}
	}
}

func TestLongMessagesFitTheWindowsOfEveryRound(t *testing.T) {
	for _, protocol := range talking {
		for _, gap := range []time.Duration{0, time.Millisecond} {
			loop := talkingLoop(protocol, 1, 0)
			loop.Adjust = func(topo *topology.Topology, task *topology.Task) {
				topo.Network.FragmentGap = gap
				task.SensorBytes = 2000
				task.OutputBytes = 3000
				task.StateBytes = 5000
			}
			p := route(t, loop)
			for turn := range nodeKinds {
				wantClean(t, simulate(t, p, shortened(80), 1, fullBudget(p, turn, rand.New(rand.NewPCG(1, 1)))...))
			}
		}
	}
}

func TestOneReplicaAloneMasksSensorsButNotItself(t *testing.T) {
	p := route(t, talkingLoop(topology.NoRep, 1, 0))
	wantClean(t, simulate(t, p, 200, 1, "s1:equivocate", "a1:lie", positionOf(p, "r1")+"@A:omit"))
	if r := simulate(t, p, 20, 1, "r1:lie"); r.Verdict != checker.Fail || r.Tasks[0].WrongOutputs == 0 {
		t.Fatalf("%+v", r)
	}
}
