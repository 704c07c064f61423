package sim_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/topology"
)

// peerProtocols are the Byzantine protocols in which replicas send to each other.
var peerProtocols = []topology.Protocol{topology.IGOR, topology.SM, topology.OM, topology.TC}

const igorVariants = 4

// shortValueLoop returns a control loop with short values, because the oral-messages
// protocol multiplies their size. variant selects IGOR's options; other protocols ignore it.
func shortValueLoop(protocol topology.Protocol, f, variant int) scenario.Loop {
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

// 32 trials of 315 cycles (10,080 in all) give each variant every kind of fault in every role.
func TestPeerProtocolsMaskAFullBudgetOfFaults(t *testing.T) {
	cycles := int64(315)
	if testing.Short() {
		cycles = 8
	}
	graphs := scenario.Graphs
	for _, protocol := range peerProtocols {
		for f := 1; f <= 2; f++ {
			t.Run(fmt.Sprintf("%s f=%d", protocol, f), func(t *testing.T) {
				t.Parallel()
				for trial := range igorVariants * len(nodeFaultKinds) {
					loop := shortValueLoop(protocol, f, trial/len(nodeFaultKinds))
					loop.Graph = graphs[trial%len(graphs)]
					loop.Seed = uint64(trial)
					p := route(t, loop)
					faults := fullBudget(p, trial, rand.New(rand.NewPCG(loop.Seed, 1)))
					wantClean(t, simulate(t, p, cycles, loop.Seed, faults...))
				}
			})
		}
	}
}

// colludingFaults makes the first sensors and the first replicas faulty, so that
// the replicas can confirm the sensors' false values.
func colludingFaults(sensors, replicas int, sensorKind, replicaKind string) (faults []string) {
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
	for _, protocol := range peerProtocols {
		for variant := range igorVariants {
			for f := 1; f <= 2 && (variant == 0 || protocol == topology.IGOR); f++ {
				t.Run(fmt.Sprintf("%s %d f=%d", protocol, variant, f), func(t *testing.T) {
					t.Parallel()
					test(t, shortValueLoop(protocol, f, variant))
				})
			}
		}
	}
}

func fewerIfShort(cycles int64) int64 {
	if testing.Short() {
		return cycles / 10
	}
	return cycles
}

func TestSensorsAndReplicasThatColludeCannotSplitTheRest(t *testing.T) {
	eachVariant(t, func(t *testing.T, loop scenario.Loop) {
		p := route(t, loop)
		for _, kind := range []string{"equivocate", "twin"} {
			cycles := fewerIfShort(int64(400 / loop.F / loop.F))
			wantClean(t, simulate(t, p, cycles, 1, colludingFaults(loop.F, loop.F, "equivocate", kind)...))
		}
	})
}

func TestOneFaultyReplicaTooManyBreaksEachProtocol(t *testing.T) {
	eachVariant(t, func(t *testing.T, loop scenario.Loop) {
		r := simulate(t, route(t, loop), 30, 1, colludingFaults(loop.F, loop.F+1, "equivocate", "lie")...)
		wantFail(t, r, r.Tasks[0].WrongOutputs+r.Tasks[0].MissedOutputs, "wrong or missed outputs")
	})
}

// SM is left out: with signed messages, equivocation alone cannot split the correct replicas.
func TestOneEquivocatingReplicaTooManySplitsTheRestWithoutSignatures(t *testing.T) {
	for _, protocol := range []topology.Protocol{topology.IGOR, topology.OM, topology.TC} {
		p := route(t, shortValueLoop(protocol, 1, 0))
		r := simulate(t, p, 200, 1, colludingFaults(1, 2, "equivocate", "equivocate")...)
		wantFail(t, r, r.Tasks[0].Disagreements, "disagreements")
	}
}

func TestAReplicaThatExecutedOnTheWrongValueGetsItsStateByDispersal(t *testing.T) {
	for variant := range igorVariants {
		p := route(t, shortValueLoop(topology.IGOR, 1, variant))
		if r := simulate(t, p, 50, 1); r.Tasks[0].Dispersals != 0 {
			t.Fatalf("without a fault: %+v", r)
		}
		// About one cycle in a hundred needs a dispersal.
		var dispersals int64
		for seed := uint64(0); seed < 10 && dispersals == 0; seed++ {
			r := simulate(t, p, 200, seed, "s1:equivocate")
			wantClean(t, r)
			dispersals = r.Tasks[0].Dispersals
		}
		if dispersals == 0 {
			t.Errorf("variant %d: no dispersal in 2,000 cycles", variant)
		}
	}
}

func TestLongMessagesFitTheWindowsOfEveryRound(t *testing.T) {
	for _, protocol := range peerProtocols {
		for _, gap := range []time.Duration{0, time.Millisecond} {
			loop := shortValueLoop(protocol, 1, 0)
			loop.Adjust = func(topo *topology.Topology, task *topology.Task) {
				topo.Network.FragmentGap = gap
				task.SensorBytes = 2000
				task.OutputBytes = 3000
				task.StateBytes = 5000
			}
			p := route(t, loop)
			for trial := range nodeFaultKinds {
				wantClean(t, simulate(t, p, fewerIfShort(80), 1, fullBudget(p, trial, rand.New(rand.NewPCG(1, 1)))...))
			}
		}
	}
}

func TestOneReplicaAloneMasksSensorsButNotItself(t *testing.T) {
	p := route(t, shortValueLoop(topology.NoRep, 1, 0))
	wantClean(t, simulate(t, p, 200, 1, "s1:equivocate", "a1:lie", positionOf(p, "r1")+"@A:omit"))
	r := simulate(t, p, 20, 1, "r1:lie")
	wantFail(t, r, r.Tasks[0].WrongOutputs, "wrong outputs")
}
