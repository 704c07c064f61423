package dataplane

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// loadReleased starts a switch with the program and maps of the first release, whose object
// file (from commit c338d4d) is in testdata.
func (r *rig) loadReleased(rules ...plan.Rule) *Switch {
	r.Helper()
	object, err := ebpf.LoadCollectionSpec("testdata/layout3_bpfel.o")
	r.must(err)
	delete(object.Maps, ".data.types")
	object.Maps[identityMap] = labelMap(identityMap, append(binary.BigEndian.AppendUint32(nil, 3), "fwd@A"...))
	object.Maps[changesMap] = &ebpf.MapSpec{
		Name: changesMap, Type: ebpf.Hash, KeySize: 4, ValueSize: 4, MaxEntries: 256,
	}
	object.Variables = nil
	loaded, err := ebpf.NewCollection(object)
	r.must(err)
	defer loaded.Close()
	program := loaded.Programs[programs[r.mode]]
	state := switchMaps{}
	for name := range object.Maps {
		state[name] = loaded.DetachMap(name)
		r.must(program.BindMap(state[name]))
	}
	var s *Switch
	r.must(r.inside.Do(func() (err error) {
		s, err = newHandle("fwd@A", layoutWithoutGates, state)
		return err
	}))
	r.Cleanup(func() { s.Close() })

	var ports ifindexByPort
	for n, i := range r.interfaces() {
		ports[n+1] = i.index
		r.put(s, i, program)
	}
	t, err := compile(rules, &ports)
	r.must(err)
	t.mode = r.mode
	for i := range t.rules {
		if rule := &t.rules[i]; rule.MaxLength == 0 && rule.Slack != 0 {
			rule.Slack -= uint64(maxRules) * uint64(bpfLayoutSTAMPS_IN_SLOT) << 32 // there are no slots for gates
		}
	}
	r.must(assignBuckets(state[bpfMapXtBuckets], &table{}, t))
	r.must(r.inside.Do(func() error { return s.sets.assign(state[bpfMapXtSets], &table{}, t) }))
	inner, err := ebpf.NewMap(object.Maps[bpfMapXtTable].InnerMap)
	r.must(err)
	defer inner.Close()
	r.must(errors.Join(fillMap(inner, t.encode()), state[bpfMapXtTable].Put(uint32(0), inner)))
	return s
}

// upgradeOnly gives new programs to these ports and no others, as an upgrade does that is then killed.
func (r *rig) upgradeOnly(s *Switch, ports ...int) {
	r.Helper()
	created, err := createMaps(s.name)
	r.must(err)
	defer created.Close()
	all := r.interfaces()
	var hooks []hook
	for _, port := range ports {
		hooks = append(hooks, hook{all[port-1], r.mode})
	}
	next := &Switch{state: created}
	r.must(r.inside.Do(func() error { return errors.Join(next.inherit(s.state), next.replacePrograms(hooks, all)) }))
}

func (r *rig) wantUpgraded(s *Switch) {
	r.Helper()
	if status := r.status(s); status.Outdated || status.Mode != r.mode {
		r.Errorf("after the upgrade, outdated is %v and the mode is %s", status.Outdated, status.Mode)
	}
	for _, i := range r.interfaces() {
		if i.owner.layout != layoutVersion || i.owner.id != r.programIDs()[0] {
			r.Errorf("%s has program %d of layout %d, among %v", i.name, i.owner.id, i.owner.layout, r.programIDs())
		}
	}
}

func TestASwitchOfTheFirstReleaseCanBeInspectedAndUnloaded(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		holder := r.loadReleased(rule(1, 1, 2, 3))
		r.reaches(1, 1, 2, 3)
		r.reaches(1, 2)
		s := r.find()[0]
		status := r.awaitVerdicts(s, 2)
		if !status.Outdated || status.Mode != r.mode {
			r.Errorf("outdated is %v and the mode is %s", status.Outdated, status.Mode)
		}
		if got := status.Totals; got.Forwarded != 1 || got.NoRule != 1 {
			r.Errorf("the totals are %+v, want one frame forwarded and one without a rule", got)
		}
		if got := status.Rules; len(got) != 1 || !slices.Equal(got[0].Out, []int{2, 3}) {
			r.Errorf("the rules are %+v, want one, to ports 2 and 3", got)
		}
		_, err := s.Replace(nil)
		r.wantError(err, "load it again to upgrade it")
		r.must(s.Unload())
		r.wantPorts(r.mode, false, false, false)
		if _, err := holder.Status(); !errors.Is(err, ErrUnloaded) {
			r.Errorf("a process that holds the unloaded switch gets %v", err)
		}
	})
}

func TestUpgradeKeepsModeTotalsBucketsAndWhatToRestore(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		holder := r.loadReleased(policed(rule(1, 1, 2), time.Hour, 2))
		r.reaches(1, 1, 2)
		r.reaches(1, 2)
		r.awaitVerdicts(holder, 2)
		s := r.loadWith(r.configWith(Auto, 3),
			policed(rule(1, 1, 2, 3), time.Hour, 2), gated(rule(1, 2, 2), gateAround(time.Hour, 1)))
		r.wantUpgraded(s)
		r.reaches(1, 1, 2, 3)
		r.reaches(1, 1)
		r.reaches(1, 2)
		want := Totals{Forwarded: 2, NoRule: 1, OverRate: 1, OutsideWindow: 1}
		if got := r.awaitVerdicts(s, 5).Totals; got != want {
			r.Errorf("the totals are %+v, want %+v", got, want)
		}
		if _, err := holder.Status(); !errors.Is(err, ErrUnloaded) {
			r.Errorf("a process that holds the earlier maps gets %v, so it could change a table that nothing uses", err)
		}
		r.must(r.find()[0].Unload())
		r.wantPorts(r.mode, false, false, false)
	})
}

func TestUpgradeLosesAndMixesNoFrame(t *testing.T) {
	inBothModes(t, 4, func(r *rig) {
		r.loadReleased(relabelling(0))
		frames := r.underTraffic(2, func(version int) error {
			_, err := r.tryLoad("fwd@A", r.config(), relabelling(version))
			return err
		})
		if totals := r.status(r.find()[0]).Totals; totals != (Totals{Forwarded: frames}) {
			r.Errorf("of %d frames: %+v", frames, totals)
		}
	})
}

func TestAnInterruptedUpgradeLeavesOneSwitchWithTheOldRules(t *testing.T) {
	for _, ending := range []string{"load", "unload"} {
		t.Run(ending, func(t *testing.T) {
			inBothModes(t, 3, func(r *rig) {
				once := plan.Rule{In: 3, VL: 3, Out: []int{1}, Once: 1}
				holder := r.loadReleased(rule(1, 1, 2, 3), rule(2, 1, 1, 3), rule(3, 1, 1), once)
				r.upgradeOnly(holder, 1)
				r.upgradeOnly(holder, 3) // a second try, with other maps
				if last := holder.hooksInUpgradeOrder(r.interfaces())[2].port.name; last != "p2" {
					r.Errorf("a third try would end with %s, and not with the port that marks it as unfinished", last)
				}
				r.reaches(1, 1, 2, 3)
				r.reaches(2, 1, 1, 3)
				r.reaches(3, 1, 1)
				stamped := frame(3)
				afdx.SetStamp(stamped, 1)
				r.must(errors.Join(r.socket.Send(2, stamped), r.socket.Send(2, stamped)))
				if got := len(r.receive(1)[1]); got != 1 {
					r.Errorf("the copied table let %d of two equal frames pass", got)
				}
				found := r.find()
				if len(found) != 1 || !r.status(found[0]).Outdated {
					r.Fatalf("found %d switches, want one that is outdated", len(found))
				}
				if ending == "unload" {
					r.must(found[0].Unload())
					r.wantPorts(r.mode, false, false, false)
					return
				}
				r.wantUpgraded(r.load(rule(1, 1, 3), rule(2, 1, 3), rule(3, 1, 2)))
				r.reaches(1, 1, 3)
				r.reaches(2, 1, 3)
				r.reaches(3, 1, 2)
			})
		})
	}
}

func TestAFailedUpgradeLeavesTheOldPrograms(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		r.loadReleased(rule(1, 1, 2, 3))
		before := r.programIDs()
		_, err := r.tryLoad("fwd@A", r.config(), rule(1, 1, 65))
		r.wantError(err, "no port 65")

		s, all := r.find()[0], r.interfaces()
		r.on(r.inside, "p3", netlink.LinkDel) // after the upgrade has listed it
		r.ports = 2
		if err := r.inside.Do(func() error { return s.upgrade(all) }); err == nil {
			r.Fatal("a deleted interface took a program")
		}
		if got := r.programIDs(); !slices.Equal(got, before[:2]) {
			r.Errorf("the programs are %v, and were %v", got, before[:2])
		}
		r.reaches(1, 1, 2)
	})
}
