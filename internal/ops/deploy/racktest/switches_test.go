//go:build rack && linux

package racktest

import (
	"fmt"
	"strings"
	"testing"
)

const secondTask = "  - {name: trim, protocol: sm, period: 5s, wcet: 100ms, state_bytes: 8,\n" +
	"     sensors: *all, replicas: *all, actuators: *all}\n"

func (r *rack) testSwitches(t *testing.T) {
	s := steps{t}
	s.next("the playbook loads the switches and the doctors pass", func(t *testing.T) {
		r.deploy(t, "", "one")
		log := r.playbook(t, "--tags", "install,load,doctor")
		if passed := strings.Count(log, "pass (failures: 0"); passed != 5 {
			t.Errorf("%d doctors passed, of two switches and three nodes:\n%s", passed, log)
		}
		for h, mode := range map[*host]string{r.one: "xdp", r.two: "tc"} {
			if programs := h.programs(t); strings.Count(programs, " "+mode+" ") != 3 {
				t.Errorf("%s should have a program in mode %s on three ports:\n%s", h.name, mode, programs)
			}
		}
	})
	s.next("a second run changes nothing", func(t *testing.T) {
		r.start(t, r.lastPlay) // which leaves time for most of the second run
		if log := r.playbook(t); strings.Count(log, "changed=0 ") != len(r.hosts()) {
			t.Errorf("the second run changed something:\n%s", log)
		}
	})
	s.next("a rebooted host stays silent until its clock is synchronised", r.rebootFollower)
	s.next("its replica rejoins and no healthy node is a suspect", r.judgeReboot)
	s.next("a new plan resets no link", func(t *testing.T) { r.changePlan(t, secondTask, "one") })
	s.next("a stop leaves no program", func(t *testing.T) {
		r.playbook(t, "--tags", "stop")
		r.one.wantNoProgram(t)
		r.two.wantNoProgram(t)
	})
	s.next("a failed start leaves no program", func(t *testing.T) {
		r.one.failToStart(t, "xtplan-switch@sw-A")
		r.two.failToStart(t, "xtplan-switch@sw-B")
	})
}

// rebootFollower brings host two back with a wrong clock and no grandmaster, and makes its wait fail.
func (r *rack) rebootFollower(t *testing.T) {
	r.waitForCycles(t, 3)
	r.one.sh(t, "systemctl stop xtplan-ptp4l")
	r.two.reboot(t, -20)
	r.two.waitFor(t, "it waits for its clock", "systemctl status xtplan-clock | grep -q 'clock.sh wait$'")
	r.two.sh(t, "systemctl kill xtplan-clock")
	for _, unit := range []string{"xtplan-switch@sw-B", "xtplan-agent@fc3"} {
		r.two.waitFor(t, unit+" has been tried", fmt.Sprintf(
			"systemctl is-active -q %s || test $(systemctl show --value -p NRestarts %[1]s) -gt 0", unit))
	}
	// Host two is read last, so a delay can only hide its error.
	if behind := r.one.number(t, "date +%s") - r.two.number(t, "date +%s"); behind < 2 {
		t.Fatalf("the clock of two is only %v s behind, which proves nothing", behind)
	}
	const framesSent = "cat /sys/class/net/eth[123]/statistics/tx_packets"
	r.two.wantNoProgram(t)
	if sent := r.two.sh(t, framesSent); sent != "0\n0\n0" {
		t.Errorf("with a wrong clock, two sent %v frames on its cables", strings.Fields(sent))
	}

	r.one.sh(t, "systemctl start xtplan-ptp4l")
	r.two.waitFor(t, "its switch and agent send", "test $("+framesSent+" | grep -cvx 0) = 3")
	// ptp4l's log and systemd both count from the boot.
	locked := r.two.number(t, `sed -n 's/^ptp4l.\([0-9.]*\).*UNCALIBRATED to SLAVE.*/\1/p' /var/log/xtplan-ptp4l.log |
		tail -n 1`)
	loaded := r.two.number(t, "systemctl show --value -p ExecMainStartTimestampMonotonic xtplan-switch@sw-B") / 1e6
	t.Logf("ptp4l locked %.0f s after the boot, and the switch was loaded after %.0f s", locked, loaded)
	if loaded < locked {
		t.Error("the switch was loaded before ptp4l had locked")
	}
}

// changePlan requires that the playbook gives the running switches more rules, and leaves their links alone.
func (r *rack) changePlan(t *testing.T, moreTopology, grandmaster string) {
	const countRules = `xtplan switch status --json | grep -o '"vl"' | wc -l`
	attachments, rules := map[*host]string{}, map[*host]float64{}
	for _, h := range r.hosts() {
		attachments[h], rules[h] = h.attachment(t), h.number(t, countRules)
	}
	r.deploy(t, moreTopology, grandmaster)
	r.playbook(t, "--tags", "load")
	for _, h := range r.hosts() {
		h.wantAttachment(t, attachments[h])
		if now := h.number(t, countRules); now <= rules[h] {
			t.Errorf("%s has %v rules, and had %v under the smaller plan", h.name, now, rules[h])
		}
	}
}
