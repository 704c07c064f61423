package checker

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// Suspect is a node, a plane or the clock of a switch, with one kind of evidence against it. The evidence is
// what correct nodes observed. The list of injected faults says only whose word not to take.
type Suspect struct {
	Name     string `json:"name"`
	Evidence string `json:"evidence"`
	// Cycles is the largest number of cycles in which one node observed this, in one round of one task.
	Cycles int64 `json:"cycles"`
	// Senders lists, for a plane, the nodes whose frames it lost.
	Senders   []string `json:"senders,omitempty"`
	Witnesses []string `json:"witnesses"`
}

const (
	causeMinority    = "minority"
	causeUntimely    = "untimely"
	causeClock       = "clock"
	causeGuardSilent = "guard silent"
	causeUnheard     = "unheard"
)

var evidenceText = map[string]string{
	record.CauseEquivocated: "sent different values in one round",
	record.CauseSilent:      "sent nothing that arrived in time",
	record.CauseOutvoted:    "sent an output that was outvoted",
	record.CausePlane:       "lost frames that another plane delivered",
	record.CauseScreened:    "sent a value that the app's screen rejected",
	record.CauseHung:        "sent a value on which a step did not return, or was left out after one",
	record.CauseAppError:    "its app returned an error",
	record.CauseAppPanic:    "its app panicked",
	record.CauseAppTimeout:  "its app did not return",
	record.CauseRepeats:     "its repeats of one execution differed",
	causeMinority:           "committed another input or state than most replicas",
	causeUntimely:           "sent outside its window",
	causeClock:              "kept another time than most clocks",
	causeUnheard:            "was silent, or a switch cut it off from its witnesses",
	causeGuardSilent:        "delivered no voted output in time",
}

// evidenceKey identifies one symptom that one node observed of one sender.
type evidenceKey struct {
	observer, sender, cause, plane string
	task, round                    int
	// doubtful marks frames that a plane lacked while their sender was faulty or being cut off.
	doubtful bool
}

func keyOf(e *record.Event, cause string) evidenceKey {
	return evidenceKey{observer: e.Node, sender: e.Peer, cause: cause, plane: e.Plane, task: e.Task, round: e.Round}
}

func (k evidenceKey) accused() string {
	if k.plane != "" {
		return "plane " + k.plane
	}
	return k.sender
}

// evidence holds the number of cycles in which each symptom was observed.
type evidence map[evidenceKey]int64

func (all evidence) add(key evidenceKey, cycles int64) { all[key] += cycles }

// batchStart returns when the first of the cycles began that a Noticed or Timed event covers.
func (t *taskChecker) batchStart(e *record.Event) time.Duration {
	return t.start(e.Cycle - e.Cycle%record.BatchCycles)
}

// addTestimony processes a Noticed event. The event does not say in which cycles of its batch the symptom
// showed, so the witness must have been correct in all of them.
func (t *taskChecker) addTestimony(e *record.Event) {
	from, to := t.batchStart(e), t.start(e.Cycle+1)
	unreliable := func(node string) bool {
		return t.faults.during(node, from, to) || t.quarantines.during(node, from, to)
	}
	if unreliable(e.Node) || t.clocksExplain(e) {
		return
	}
	key := keyOf(e, e.Cause)
	key.doubtful = e.Cause == record.CausePlane && unreliable(e.Peer)
	if e.Cause == record.CauseSilent && servicespec.IsGuard(e.Peer) {
		// A correct guard is silent too if its plane does not bring it a quorum.
		key.cause = causeGuardSilent
		_, key.plane, _ = strings.Cut(servicespec.SwitchOf(e.Peer), "@")
	} else if e.Cause == record.CauseSilent && t.mayBeCutOff(e.Peer, e.Node) {
		if t.wasCutOff(e.Node, from, to) {
			return
		}
		key.cause = causeUnheard
	}
	t.evidence.add(key, e.Count)
}

// charge is one kind of evidence against one node or plane.
type charge struct{ accused, cause string }

// suspects turns the evidence into sorted lists: of the charges that no faulty node can have made up, and of
// those that rest on so few nodes that all of them may be faulty.
func (c *Checker) suspects() (confirmed, unconfirmed []Suspect) {
	keys := c.admissibleEvidence()
	found := map[charge]Suspect{}
	for _, k := range keys {
		id := charge{k.accused(), k.cause}
		s := found[id]
		s.Name = id.accused
		s.Evidence = cmp.Or(evidenceText[k.cause], k.cause)
		sure, doubtful := k, k
		sure.doubtful, doubtful.doubtful = false, true
		s.Cycles = max(s.Cycles, c.evidence[sure]+c.evidence[doubtful])
		s.Witnesses = insertSorted(s.Witnesses, k.observer)
		if k.plane != "" {
			s.Senders = insertSorted(s.Senders, k.sender)
		}
		found[id] = s
	}
	confirmed = []Suspect{}
	for id, corroborated := range c.corroborate(keys) {
		if corroborated {
			confirmed = append(confirmed, found[id])
		} else {
			unconfirmed = append(unconfirmed, found[id])
		}
	}
	order := func(a, b Suspect) int {
		return cmp.Or(cmp.Compare(b.Cycles, a.Cycles), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Evidence, b.Evidence))
	}
	slices.SortFunc(confirmed, order)
	slices.SortFunc(unconfirmed, order)
	return confirmed, unconfirmed
}

// admissibleEvidence leaves out the frames that a plane lacked of a sender that equivocated or missed its
// window, since that sender may have skipped the plane. It also leaves out a silence that
// a switch could explain, if others have noticed one that none can.
func (c *Checker) admissibleEvidence() []evidenceKey {
	erratic, silent := map[string]bool{}, map[string]bool{}
	for k := range c.evidence {
		silent[k.sender] = silent[k.sender] || k.cause == record.CauseSilent
		if k.cause == record.CauseEquivocated || k.cause == causeUntimely {
			erratic[k.sender] = true
		}
	}
	return slices.DeleteFunc(slices.Collect(maps.Keys(c.evidence)), func(k evidenceKey) bool {
		return k.cause == record.CausePlane && erratic[k.sender] || k.cause == causeUnheard && silent[k.sender]
	})
}

// corroborate says of each charge whether a correct node must be among its witnesses. Each role may have its own
// faulty nodes, so only witnesses of the same round add up. A faulty sender can skip a plane, so a charge against a
// plane needs a correct sender in the same way. A charge that rests on doubtful evidence alone is left out.
func (c *Checker) corroborate(keys []evidenceKey) map[charge]bool {
	witnesses := map[evidenceKey]int{} // by symptom, without the observer
	corroborated := map[charge]bool{}
	for _, k := range keys {
		if k.doubtful {
			continue
		}
		id := charge{k.accused(), k.cause}
		confessed := k.observer == k.sender && k.plane == ""
		corroborated[id] = corroborated[id] || confessed
		k.observer = ""
		witnesses[k]++
	}
	senders := map[evidenceKey]int{} // by symptom, without the observer and the sender
	for k, count := range witnesses {
		from, to := c.tasks[k.task].unknownFaultsInRound(k.round)
		if count <= to {
			continue
		}
		id := charge{k.accused(), k.cause}
		k.sender = ""
		senders[k]++
		if k.cause != record.CausePlane || senders[k] > from {
			corroborated[id] = true
		}
	}
	return corroborated
}

// unknownFaultsInRound returns unknownFaults for the nodes that send in a round, and for those that receive.
func (t *taskChecker) unknownFaultsInRound(round int) (senders, receivers int) {
	tolerated := t.tolerance(t.index)
	replicas := t.unknownFaults(t.Replicas, tolerated.Replicas)
	switch {
	case t.Rounds[round].Kind == plan.Output:
		return replicas, t.unknownFaults(t.Actuators, tolerated.Actuators)
	case round == 0:
		return t.unknownFaults(t.Sensors, tolerated.Sensors), replicas
	}
	return replicas, replicas
}

// insertSorted adds a name to a sorted set.
func insertSorted(names []string, name string) []string {
	if i, has := slices.BinarySearch(names, name); !has {
		return slices.Insert(names, i, name)
	}
	return names
}
