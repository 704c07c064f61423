package fault

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Kind is a kind of fault. The table in this file has the properties of each.
type Kind = record.FaultKind

// The kinds of fault that --fault injects.
const (
	Crash      Kind = "crash"
	Kill       Kind = "kill"
	Lie        Kind = "lie"
	Equivocate Kind = "equivocate"
	Late       Kind = "late"
	Early      Kind = "early"
	Babble     Kind = "babble"
	Burst      Kind = "burst"
	Twin       Kind = "twin"
	NaN        Kind = "nan"
	Replay     Kind = "replay"
	Reset      Kind = "reset"
	Skip       Kind = "skip"
	Repeat     Kind = "repeat"
	Forge      Kind = "forge"
	Neglect    Kind = "neglect"
	Down       Kind = "down"
	Omit       Kind = "omit"
	Unguard    Kind = "unguard"
)

// The kinds of fault that occur at random, and only in the simulator: see Rates.
const (
	Drop    Kind = "drop"
	Corrupt Kind = "corrupt"
	Upset   Kind = "upset"
)

// target is a set of the things that a fault can be injected into.
type target uint8

const (
	plainNode target = 1 << iota
	managerNode
	workerNode
	plainSwitch
	guardedSwitch
	cable
	wholePlane

	anyNode   = plainNode | managerNode | workerNode
	anySwitch = plainSwitch | guardedSwitch
)

var targetNames = map[target]string{
	plainNode: "node", managerNode: "manager", workerNode: "worker",
	plainSwitch: "switch", guardedSwitch: "guarded switch", cable: "cable", wholePlane: "plane",
}

// properties is one row of the table of kinds.
type properties struct {
	kind    Kind
	targets target
	// stops is true if the node is down during the fault, and restarts afterwards.
	stops bool
	// losesState is true if a replica must get its state from its peers afterwards.
	losesState bool
	// cutsNetwork is true if the fault counts against tolerate.switches.
	cutsNetwork bool
	// tasksOnly is true if the fault does nothing to a node that only takes part in flows.
	tasksOnly bool
	// floods is true if the node empties the token buckets of its entry rules.
	floods bool
	// falsifiesRecords is true if a job's worker computes wrong records.
	falsifiesRecords bool
}

var kinds = []properties{
	{kind: Crash, targets: anyNode, stops: true, losesState: true},
	{kind: Kill, targets: anyNode, stops: true, losesState: true},
	{kind: Lie, targets: anyNode, tasksOnly: true, falsifiesRecords: true},
	{kind: Equivocate, targets: anyNode, tasksOnly: true},
	{kind: Late, targets: anyNode, tasksOnly: true},
	{kind: Early, targets: anyNode, tasksOnly: true},
	{kind: Babble, targets: anyNode, floods: true},
	{kind: Burst, targets: anyNode, floods: true},
	{kind: Twin, targets: anyNode, losesState: true},
	{kind: NaN, targets: anyNode},
	{kind: Replay, targets: managerNode | workerNode},
	{kind: Reset, targets: managerNode},
	{kind: Skip, targets: workerNode, falsifiesRecords: true},
	{kind: Repeat, targets: workerNode, falsifiesRecords: true},
	{kind: Forge, targets: workerNode},
	{kind: Neglect, targets: workerNode},
	{kind: Down, targets: anySwitch | cable | wholePlane, cutsNetwork: true},
	{kind: Omit, targets: anySwitch | wholePlane, cutsNetwork: true},
	{kind: Unguard, targets: guardedSwitch},
}

// propertiesOf returns the zero row for a random fault.
func propertiesOf(kind Kind) properties {
	if i := slices.IndexFunc(kinds, func(p properties) bool { return p.kind == kind }); i >= 0 {
		return kinds[i]
	}
	return properties{}
}

// Stops reports whether a fault of this kind stops its node, and restarts it afterwards.
func Stops(kind Kind) bool { return propertiesOf(kind).stops }

// Floods reports whether a fault of this kind makes its node send extra frames as fast as it can.
func Floods(kind Kind) bool { return propertiesOf(kind).floods }

// kindsFor lists the kinds that apply to the target t, but not to the target except.
func kindsFor(t, except target) (names []string) {
	for _, p := range kinds {
		if p.targets&t != 0 && p.targets&except == 0 {
			names = append(names, string(p.kind))
		}
	}
	return names
}

// Help describes the argument of --fault, with the kinds for each target.
func Help() string {
	var text strings.Builder
	text.WriteString("A fault is NAME:KIND, or NAME:KIND:FIRST-LAST for a range of cycles, from 0.\n")
	for _, line := range []struct {
		label          string
		target, except target
	}{
		{"a node:", plainNode, 0},
		{"a manager, also:", managerNode, plainNode},
		{"a job's worker, also:", workerNode, plainNode},
		{"a switch, such as fwd@A:", plainSwitch, 0},
		{"a guarded switch, also:", guardedSwitch, plainSwitch},
		{"a cable, as fwd@A+mid@A:", cable, 0},
		{"a whole plane, such as A:", wholePlane, 0},
	} {
		fmt.Fprintf(&text, "  %-28s%s\n", line.label, strings.Join(kindsFor(line.target, line.except), ", "))
	}
	return text.String()
}
