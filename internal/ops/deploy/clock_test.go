package deploy

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// timeStatus is one answer to pmc's GET TIME_STATUS_NP.
func timeStatus(offsetNS, lastSyncNS int64, follows bool) string {
	return fmt.Sprintf("\tmaster_offset  %d\n\tingress_time  %d\n\tgmPresent  %t\n", offsetNS, lastSyncNS, follows)
}

func TestAClockCountsAsSynchronisedOnlyOnFreshEvidence(t *testing.T) {
	testenv.NeedProgram(t, "sh", "awk")
	const leader, follower = "one", "two"
	// The limit is 2.5 ms, which is half of the topology's clock_skew.
	near, far, own := timeStatus(-2_500_000, 1, true), timeStatus(2_500_001, 1, true), timeStatus(0, 0, false)
	const tied, untied = "-37000000900ns", "-36990000000ns"
	folder := writeDeployment(t, strings.Replace(read(t, "testdata/rack.hosts.yaml"), "software", "hardware", 1))
	for _, c := range []struct {
		name, host, state, answers, systemClock string
		want                                    bool
	}{
		{"a locked follower", follower, "SLAVE", near, tied, true},
		{"an offset over the limit", follower, "SLAVE", far, tied, false},
		{"a servo that has not locked", follower, "UNCALIBRATED", near, tied, false},
		{"an offset from before the last step", follower, "SLAVE", timeStatus(5, 0, true), tied, false},
		{"an offset that was never measured", follower, "SLAVE", timeStatus(0, 1, true), tied, false},
		{"a system clock apart from the NIC's", follower, "SLAVE", near, untied, false},
		{"no ptp4l", follower, "", "", tied, false},
		{"a grandmaster with its followers", leader, "MASTER", own + near + near, tied, true},
		{"a grandmaster with one stray follower", leader, "MASTER", own + near + far, tied, true},
		{"a grandmaster with another time than most", leader, "MASTER", own + near + far + far, tied, false},
		{"a grandmaster that reaches nobody", leader, "MASTER", own, tied, false},
	} {
		bin := t.TempDir()
		for name, output := range map[string]string{
			"pmc":     "\t\tportState  " + c.state + "\n" + c.answers,
			"phc_ctl": "phc_ctl[9.1]: offset from CLOCK_REALTIME is " + c.systemClock,
		} {
			must(t, os.WriteFile(filepath.Join(bin, name), []byte("#!/bin/sh\necho '"+output+"'\n"), 0o700))
		}
		script := exec.Command("sh", filepath.Join(folder, "hosts", c.host, etcDir, "clock.sh"), "status")
		script.Env = []string{"PATH=" + bin + ":" + os.Getenv("PATH")}
		out, _ := script.Output() // It fails on the missing logs.
		verdict, _, _ := strings.Cut(string(out), " 2500000 ns")
		if want := map[bool]string{true: "within", false: "NOT within"}[c.want]; verdict != want {
			t.Errorf("%s: the verdict is %q, want %q", c.name, verdict, want)
		}
	}
}
