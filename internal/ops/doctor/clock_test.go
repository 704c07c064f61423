package doctor

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// pmcAnswer is the part that matters of what the pmc of linuxptp 3.1 prints.
func pmcAnswer(state string, offset, ingress int64, led bool) string {
	return fmt.Sprintf(`sending: GET PORT_PROPERTIES_NP
	525400.fffe.000001-1 seq 0 RESPONSE MANAGEMENT PORT_PROPERTIES_NP
		portIdentity            525400.fffe.000001-1
		portState               %s
		timestamping            SOFTWARE
		interface               eth0
sending: GET TIME_STATUS_NP
	525400.fffe.000001-0 seq 1 RESPONSE MANAGEMENT TIME_STATUS_NP
		master_offset              %d
		ingress_time               %d
		gmPresent                  %t
`, state, offset, ingress, led)
}

func TestPTPIsJudgedByItsRoleAndOffset(t *testing.T) {
	for _, c := range []struct {
		answer string
		level  Level
		words  string
	}{
		{pmcAnswer("MASTER", 0, 0, false), OK, "this host is the PTP grandmaster"},
		{pmcAnswer("SLAVE", -50_000, 9, true), OK, "offset of -50µs"},
		{pmcAnswer("SLAVE", -453e6, 9, true), Warning, "453ms from its grandmaster"},
		{pmcAnswer("SLAVE", 10, 0, true), Warning, "no current measurement"},
		{pmcAnswer("UNCALIBRATED", 10, 9, true), Warning, "does not steer"},
		{pmcAnswer("FAULTY", 0, 0, false), Warning, "neither leads nor follows"},
		{pmcAnswer("LISTENING", 0, 0, false), Warning, "LISTENING on eth0"},
		{"portState MASTER\n" + pmcAnswer("SLAVE", 10, 9, true), OK, "follows"}, // a boundary clock
	} {
		status, complete := parsePTPStatus(c.answer)
		f := status.finding(50 * time.Microsecond)
		if !complete || f.Level != c.level || !strings.Contains(f.Message, c.words) {
			t.Errorf("want %s with %q, got %+v from\n%s", c.level, c.words, f, c.answer)
		}
	}
}

func TestTheKernelsMarkAloneIsNeverOK(t *testing.T) {
	for marked, level := range map[bool]Level{true: Unknown, false: Warning} {
		if f := (kernelClock{marked: marked}).finding(); f.Level != level {
			t.Errorf("marked %t: want %s, got %+v", marked, level, f)
		}
	}
}

func TestAGrandmastersHardwareClockMustFollowItsSystemClock(t *testing.T) {
	s := ptpStatus{state: "MASTER", iface: "eth0", hardware: true}
	if f := s.hardwareFinding(time.Microsecond, time.Microsecond); f.Level != OK {
		t.Errorf("within the limit: %+v", f)
	}
	if f := s.hardwareFinding(time.Second, time.Microsecond); !strings.Contains(f.Remedy, "phc2sys -a -r -r") {
		t.Errorf("beyond the limit: %+v", f)
	}
}

func FuzzPTPStatus(f *testing.F) {
	testenv.Seed(f, []byte(pmcAnswer("SLAVE", -5, 9, true)))
	f.Fuzz(func(t *testing.T, text []byte) {
		status, complete := parsePTPStatus(string(text))
		hasBoth := strings.Contains(string(text), "portState") && strings.Contains(string(text), "master_offset")
		if complete && !hasBoth {
			t.Fatalf("half an answer gave %+v", status)
		}
	})
}
