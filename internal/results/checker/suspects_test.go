package checker

import (
	"slices"
	"testing"

	"github.com/xtplan/xtplan/internal/results/record"
)

// accuse adds the witnesses' testimony on the first batch of cycles. Actuators speak of the output round.
func (tr *trial) accuse(sender, cause, plane string, witnesses ...string) {
	for _, witness := range witnesses {
		from := record.Source{Sender: sender}
		if slices.Contains(tr.run.Tasks[0].Actuators, witness) {
			from.Round = 1
		}
		e := record.NewNoticed(record.BatchCycles-1, from, cause, plane, 5)
		e.Node = witness
		tr.add(e)
	}
}

func namesOf(suspects []Suspect) (names []string) {
	for _, s := range suspects {
		names = insertSorted(names, s.Name)
	}
	return names
}

func (tr *trial) wantSuspects(want ...string) *Report {
	tr.Helper()
	r := tr.check()
	if got := namesOf(r.Suspects); !slices.Equal(got, want) {
		tr.Errorf("the suspects are %q, want %q", got, want)
	}
	return r
}

func TestAWitnessMustBeCorrectForItsWholeBatch(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.accuse("r1", record.CauseEquivocated, "", "a1")
	tr.inject("a1", record.BatchCycles, record.BatchCycles+5)
	tr.wantSuspects("r1")
	tr.inject("a1", 0, 0)
	tr.wantSuspects()
}

func TestAWitnessMustBeCorrectWhenItSeesAFrame(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.inject("r1", 10, 20)
	tr.add(record.Event{Node: "r1", Peer: "s1", Kind: record.Outside, Cycle: 9, At: 30 * ms})
	tr.wantSuspects()
}

func TestAPlaneIsNotBlamedForWhatASenderMayHaveSkipped(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.accuse("s1", record.CausePlane, "A", "r1")
	tr.wantSuspects("plane A")
	tr.inject("s1", 10, 20)
	tr.wantSuspects()

	tr = newTrial(t, record.Simulator)
	tr.accuse("s1", record.CausePlane, "A", "r1")
	tr.accuse("s1", record.CauseEquivocated, "", "r2")
	tr.wantSuspects("s1")
}

func TestASilentGuardCountsAgainstItsPlane(t *testing.T) {
	tr := newTrial(t, record.Simulator)
	tr.accuse("guard:a:B", record.CauseSilent, "", "a1")
	tr.wantSuspects("plane B")
}

func TestAReplicaOutsideTheMajorityIsASuspect(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.change("r2", 7, 7, divergeState)
	tr.wantSuspects("r2")
}

func TestOnRealHostsOneWitnessIsNotEnough(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.accuse("r1", record.CauseSilent, "", "a1", "r2") // each role may have its own faulty node
	if got := namesOf(tr.wantSuspects().Unconfirmed); !slices.Equal(got, []string{"r1"}) {
		t.Errorf("the unconfirmed evidence is against %q, want r1", got)
	}
	tr.faulty = []string{"a3"} // that is the one faulty actuator, so a1 is correct
	tr.wantSuspects("r1")
	tr.faulty = nil
	tr.accuse("r1", record.CauseSilent, "", "a2")
	tr.wantSuspects("r1")
}

func TestOnRealHostsOneSenderIsNotEnoughAgainstAPlane(t *testing.T) {
	tr := newTrial(t, record.Hosts)
	tr.accuse("s1", record.CausePlane, "A", "r1", "r2", "r3")
	tr.wantSuspects()
	tr.accuse("s2", record.CausePlane, "A", "r1", "r2")
	tr.wantSuspects("plane A")
}
