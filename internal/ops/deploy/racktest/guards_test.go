//go:build rack && linux

package racktest

import (
	"fmt"
	"testing"
)

// To tolerate a faulty switch, the managers' agreement would need a second position.
const managers = "managers: {nodes: *all, requesters: *all, period: 5s}\ntolerate: {switches: 0}\n"

// testGuards makes host two the grandmaster, so that most replicas outlast its reboot.
func (r *rack) testGuards(t *testing.T) {
	s := steps{t}
	guards := map[*host]string{r.one: "xtplan-guard@sw-A", r.two: "xtplan-guard@sw-B"}
	forEachGuard := func(check func(t *testing.T, h *host, unit string)) func(*testing.T) {
		return func(t *testing.T) {
			for _, h := range r.hosts() {
				check(t, h, guards[h])
			}
		}
	}
	s.next("the playbook starts the guards", func(t *testing.T) {
		r.deploy(t, managers, "two")
		r.playbook(t, "--tags", "install,load")
		r.start(t, r.lastPlay/2)
	})
	s.next("a restart resets no link", forEachGuard(func(t *testing.T, h *host, unit string) {
		before := h.attachment(t)
		h.sh(t, "systemctl restart "+unit)
		h.wantAttachment(t, before)
	}))
	s.next("a crash leaves the switch even if the guard cannot start again", forEachGuard(crashGuard))
	s.next("a rebooted grandmaster stays silent until its follower has its time", r.rebootGrandmaster)
	s.next("a new plan resets no link", func(t *testing.T) { r.changePlan(t, secondTask+managers, "two") })
	s.next("a stop leaves no program", func(t *testing.T) {
		r.one.sh(t, "systemctl stop "+guards[r.one])
		r.one.waitFor(t, "the switch's unit has stopped too",
			"test $(systemctl is-active xtplan-guarded@sw-A) = inactive")
		r.one.wantNoProgram(t)
		r.playbook(t, "--tags", "stop")
		r.two.wantNoProgram(t)
	})
	s.next("a failed start leaves no program", forEachGuard(func(t *testing.T, h *host, unit string) {
		h.failToStart(t, unit)
	}))
}

func crashGuard(t *testing.T, h *host, unit string) {
	before := h.attachment(t)
	h.sh(t, "mv /etc/xtplan/plan.json /etc/xtplan/hidden; systemctl kill -s KILL "+unit)
	h.waitFor(t, "a restart has failed", fmt.Sprintf("test $(systemctl show --value -p NRestarts %s) -ge 2", unit))
	h.wantAttachment(t, before)
	h.sh(t, "mv /etc/xtplan/hidden /etc/xtplan/plan.json")
	h.waitFor(t, "the guard is back", "systemctl is-active -q "+unit)
	h.wantAttachment(t, before)
}

// rebootGrandmaster checks what the manual promises of it. The run need not pass, so its report is only logged.
func (r *rack) rebootGrandmaster(t *testing.T) {
	const (
		offset    = "sh /etc/xtplan/clock.sh status | awk '$1 == \"master_offset\" { print $2 / 1e9 }'"
		clockSkew = 0.1 // in seconds, as in testdata/rack.yaml
	)
	r.waitForCycles(t, 3)
	r.two.reboot(t, -5)
	r.one.waitFor(t, "it sees the grandmaster's new time", "test $("+offset+" | cut -d. -f1) -ge 2")
	r.two.wantNoProgram(t)
	r.two.waitFor(t, "its guard runs", "systemctl is-active -q xtplan-guard@sw-B")
	if apart := r.one.number(t, offset); apart > clockSkew || apart < -clockSkew {
		t.Errorf("the guard runs, and the clocks are %v s apart", apart)
	}
	r.waitForCycles(t, 6)
	r.report(t, r.gather(t, "gather"), "--faulty", "fc3")
}
