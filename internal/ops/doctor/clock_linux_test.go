package doctor

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// ptpConfig writes the configuration of a ptp4l that only measures, and so leaves this machine's clock alone.
func (r *rack) ptpConfig(iface, role string) string {
	folder := r.TempDir()
	config := filepath.Join(folder, "ptp4l.conf")
	r.must(os.WriteFile(config, fmt.Appendf(nil, `[global]
free_running 1
time_stamping software
network_transport L2
domainNumber 5
logAnnounceInterval -2
use_syslog 0
uds_address %s/s
%s 1
[%s]
`, folder, role, iface), 0o600))
	return config
}

func (r *rack) startPTP(host, config string) {
	ptp4l := exec.CommandContext(r.Context(), "ptp4l", "-f", config)
	r.must(r.spaces[host].Do(ptp4l.Start))
	r.Cleanup(func() { _ = ptp4l.Wait() })
}

// awaitClock requires that the findings on a ptp4l come to hold the words.
func (r *rack) awaitClock(config string, level Level, words string) {
	r.Helper()
	var found []Finding
	for end := time.Now().Add(longWait); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
		found = checkPTP(r.Context(), config, time.Millisecond)
		if slices.ContainsFunc(found, func(f Finding) bool { return strings.Contains(f.Message, words) }) {
			break
		}
	}
	want(r, found, level, words)
}

func TestAGrandmasterIsNotToldToSynchronise(t *testing.T) {
	testenv.NeedProgram(t, "ptp4l")
	r := newRack(t, []string{"fwd@A", "gyro"})
	leader, follower := r.ptpConfig("eth1", "masterOnly"), r.ptpConfig("ethA", "slaveOnly")
	r.awaitClock(follower, Warning, "does not answer")
	r.startPTP("gyro", follower)
	r.awaitClock(follower, Warning, "ptp4l is LISTENING on ethA")
	r.startPTP("fwd@A", leader)
	r.awaitClock(leader, OK, "this host is the PTP grandmaster")

	cfg := r.config("fwd@A", 0)
	cfg.PTPConfig = leader
	for _, f := range r.examine(cfg).Findings {
		if f.Check == "clock" && f.Level != OK && !strings.Contains(f.Message, "TAI offset") {
			t.Errorf("the grandmaster is told: %s", f.Message)
		}
	}
}
