package deploy

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var hostNames = []string{"one", "two", "three"}

func TestPlaybookRunsAPlanOverSSH(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Ansible against three hosts")
	}
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ansible-playbook", "/usr/sbin/sshd", "ssh", "/usr/sbin/ptp4l", "setpriv", "ip", "dpkg")
	dir := t.TempDir()
	xtplan, folder := prepare(t, dir)
	rack := newFakeHosts(t, dir, hostNames...)
	rack.plugIn(folder)

	began := time.Now()
	log := rack.playbook(folder, "--tags", "install,load,doctor", "--diff", "-v")
	rack.checkKeys(folder, log)
	if strings.Count(log, "pass (failures: 0") < 7 { // four switches and three nodes
		t.Errorf("not every doctor passed:\n%s", log)
	}
	// The time taken so far shows how busy the machine is.
	lead := max(10, int(time.Since(began).Seconds()/2))
	rack.playbook(folder, "--tags", "start", "-e", fmt.Sprint("xtplan_lead_s=", lead))
	start, onTime := rack.start()
	if again := rack.playbook(folder); strings.Count(again, "changed=0 ") != len(hostNames) {
		t.Errorf("the second run changed something:\n%s", again)
	}
	if later, _ := rack.start(); !later.Equal(start) {
		t.Errorf("the second run moved the start from %v to %v", start, later)
	}

	for attempt := 1; ; attempt++ {
		time.Sleep(time.Until(start.Add(6 * time.Second)))
		rack.playbook(folder, "--tags", "stop,gather")
		records := filepath.Join(folder, "records", fmt.Sprint(start.Unix()))
		// A run whose agents were not all up in time is a cold start, which is not under test.
		if onTime && checkReport(t, xtplan, records) {
			clock := read(t, records, "two.clock.txt")
			if !regexp.MustCompile(`master_offset +-?[1-9]`).MatchString(clock) {
				t.Errorf("no offset from ptp4l in:\n%s", clock)
			}
			rack.checkNewPlanArrives(xtplan, folder)
			return
		}
		if attempt == 3 {
			t.Fatal("the host was too slow three times")
		}
		rack.playbook(folder, "--tags", "load,start", "-e", fmt.Sprint("xtplan_lead_s=", lead<<attempt))
		start, onTime = rack.start()
	}
}

// checkNewPlanArrives deploys a plan that changes the contents of files, and adds none.
func (s *fakeHosts) checkNewPlanArrives(xtplan, folder string) {
	topology := filepath.Join(s.dir, "slower.yaml")
	slower := strings.Replace(read(s.t, "testdata/rack.yaml"), "period: 500ms", "period: 600ms", 1)
	must(s.t, os.WriteFile(topology, []byte(slower), 0o600))
	output(s.t, xtplan, "deploy", topology, "--hosts", filepath.Join(s.dir, "hosts.yaml"), "-o", folder)
	s.playbook(folder, "--tags", "load")
	for _, host := range hostNames {
		if s.file(host, etcDir+planFile) != read(s.t, folder, planFile) {
			s.t.Errorf("host %s still has the old plan", host)
		}
	}
}

// prepare deploys the bare program to two hosts, and its package to the third.
func prepare(t *testing.T, dir string) (xtplan, folder string) {
	xtplan = filepath.Join(dir, "xtplan")
	folder = filepath.Join(dir, "rack.deploy")
	output(t, "go", "build", "-ldflags=-s", "-o", xtplan, "../../../cmd/xtplan")
	deb := strings.TrimSpace(output(t, "go", "run", "../../../packaging", "-o", dir, "-root", "../../..", "-native",
		xtplan, xtplan))
	// Use this machine's own TAI offset, so that the hosts do not try to change it.
	var clock unix.Timex
	_, err := unix.Adjtimex(&clock)
	must(t, err)
	hosts := strings.NewReplacer("tai_offset: 37", fmt.Sprint("tai_offset: ", clock.Tai),
		"  three:\n", "  three:\n    install: "+deb+"\n").Replace(read(t, "testdata/rack.hosts.yaml"))
	must(t, os.WriteFile(filepath.Join(dir, "hosts.yaml"), []byte(hosts), 0o600))
	output(t, xtplan, "deploy", "testdata/rack.yaml", "--hosts", filepath.Join(dir, "hosts.yaml"), "-o", folder)
	return xtplan, folder
}

// start returns the start time, which must be the same on all hosts, and whether it is in the future.
func (s *fakeHosts) start() (time.Time, bool) {
	settings := s.file("one", "etc/xtplan/run.env")
	for _, host := range hostNames {
		if other := s.file(host, "etc/xtplan/run.env"); other != settings {
			s.t.Fatalf("host one has\n%sand %s has\n%s", settings, host, other)
		}
	}
	seconds, err := strconv.ParseInt(regexp.MustCompile(`START=(\d+)`).FindStringSubmatch(settings)[1], 10, 64)
	must(s.t, err)
	return time.Unix(seconds, 0), time.Now().Unix() < seconds
}

func (s *fakeHosts) checkKeys(folder, log string) {
	for i, node := range oddNodes {
		held, _ := filepath.Glob(filepath.Join(s.dir, hostNames[i], "etc/xtplan/keys/*"))
		if len(held) != 1 {
			s.t.Fatalf("host %s holds the keys %q", hostNames[i], held)
		}
		ring, err := keys.Parse(node, []byte(read(s.t, held[0])))
		must(s.t, err)
		if info, err := os.Stat(held[0]); err != nil || info.Mode() != 0o400 || ring.Node != node {
			s.t.Errorf("host %s holds the key of %s, as %v (%v)", hostNames[i], ring.Node, info, err)
		}
		public := log + read(s.t, folder, planFile) + read(s.t, folder, "inventory.yml")
		if strings.Contains(public, base64.StdEncoding.EncodeToString(ring.Private)) {
			s.t.Errorf("the key of %s is in the log, the plan or the inventory", node)
		}
	}
}

// checkReport fails the test on a bad report. It returns false if the host was too slow, so the run should be retried.
func checkReport(t *testing.T, xtplan, records string) bool {
	out, err := exec.Command(xtplan, "report", records, "--format", "json").Output()
	var report struct {
		Verdict, Fabric string
		Tasks           []struct {
			Cycles, Disagreements int
			Wrong                 int `json:"wrong_outputs"`
			Missed                int `json:"missed_outputs"`
		}
	}
	if json.Unmarshal(out, &report) != nil {
		t.Fatalf("report: %v\n%s", err, out)
	}
	if report.Verdict == "host too slow" {
		return false
	}
	if report.Verdict != "pass" || report.Fabric != "hosts" || report.Tasks[0].Cycles < 10 {
		t.Fatalf("want a pass on hosts, over 10 cycles or more:\n%s", out)
	}
	task := report.Tasks[0]
	t.Logf("%+v", report)
	return task.Disagreements+task.Wrong+task.Missed == 0 // a pass has these only in late cycles
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	testenv.NeedProgram(t, "systemd-analyze")
	hardware := strings.Replace(read(t, "testdata/rack.hosts.yaml"), "software", "hardware", 1)
	folder := writeDeployment(t, hardware)
	for _, host := range hostNames[:2] { // the grandmaster, and a follower
		// The programs are not installed here, and verify looks for them.
		units := t.TempDir()
		absent := regexp.MustCompile(`(?m)^(Exec\w+=)(xtplan|ptp4l|phc2sys) `)
		shared, _ := filepath.Glob(filepath.Join(folder, "units/*"))
		writeHostFile, _ := filepath.Glob(filepath.Join(folder, "hosts", host, unitsDir, "*"))
		args := []string{"verify", "--man=no"}
		for _, unit := range append(shared, writeHostFile...) {
			path := filepath.Join(units, filepath.Base(unit))
			must(t, os.WriteFile(path, []byte(absent.ReplaceAllString(read(t, unit), "${1}true ")), 0o644))
			args = append(args, strings.Replace(path, "@.", "@"+safeName(oddNodes[2])+".", 1))
		}
		if out := output(t, "systemd-analyze", args...); len(args) != 10 || strings.Contains(out, "xtplan") {
			t.Errorf("systemd-analyze %v:\n%s", args, out)
		}
	}
}
