package cmd

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/guest"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// guestOutput is what testdata/guest/lab.sh printed, by section.
type guestOutput map[string]string

func runLabInGuest(t *testing.T, kernel guest.Kernel) guestOutput {
	planFile := filepath.Join(t.TempDir(), "plan.json")
	orFatal(t, exec.Command("xtplan", "route", "testdata/guest/rig.yaml", "-o", planFile).Run())
	script, err := os.ReadFile("testdata/guest/lab.sh")
	orFatal(t, err)
	m := guest.Machine{Kernel: kernel, VirtualTime: true}
	// With these options virtio-net sends by the guest's clock, and not when the host gets round to it.
	devices := []string{"virtio-net-pci,ioeventfd=off,tx=timer", "e1000e"}
	for i := range 12 {
		m.NICs = append(m.NICs, guest.NIC{Device: devices[i/6], Backend: guest.Hub(i / 2)})
	}
	printed, err := guest.Run(t, m, guest.Root{
		Modules:  []string{"virtio_pci", "virtio_net", "e1000e", "sch_ingress", "cls_bpf"},
		Programs: []string{"xtplan", "ip", "tc"},
		Files:    map[string]string{"/rig/plan.json": planFile},
		Script:   string(script),
	}, 8*time.Minute)
	t.Logf("Linux %s printed:\n%s", kernel.Version, printed)
	orFatal(t, err)
	output := guestOutput{}
	for _, section := range txtar.Parse([]byte(printed)).Files {
		output[section.Name] = string(section.Data)
	}
	return output
}

func (o guestOutput) report(t *testing.T, section string) (report checker.Report) {
	orFatal(t, json.Unmarshal([]byte(o[section]), &report))
	return report
}

// Plane A runs in XDP on virtio-net, and plane B in TC on e1000e, which has no XDP.
func TestALabRunsOnDebiansKernelAndEmulatedNICs(t *testing.T) {
	kernel := guest.Need(t)
	testenv.NeedProgram(t, "ip", "tc")
	if testing.Short() {
		t.Skip("it boots a guest")
	}
	output := runLabInGuest(t, kernel)
	for try := 1; try < 3 && output.report(t, "run").Verdict == checker.HostTooSlow; try++ {
		output = runLabInGuest(t, kernel)
	}

	// Nothing sets the guest's clock. No port may be reported as dead while it negotiates.
	const clock = `warning: .* not synchronised.*\nwarning: .* TAI offset is unset.*\n`
	for section, want := range map[string]string{
		"load A": `^` + clock + `hub@A is running \(mode: xdp.*\n$`,
		"load B": `^warning: falling back to TC: eth6 has no native XDP\n` + clock + `hub@B is running \(mode: tc.*\n$`,
		"ports":  `^(eth\d+ program id \d+, carrier changes \d+\n){6}$`,
	} {
		if !regexp.MustCompile(want).MatchString(output[section]) {
			t.Errorf("the section %q does not match %s", section, want)
		}
	}
	if output["ports after reloads"] != output["ports"] {
		t.Error("a reload changed a port's program, or reset its link")
	}
	if strings.Contains(output["agents"], "falling back") {
		t.Error("a reload of the TC switch tried XDP again")
	}

	// One plane would be enough for a pass, so neither may have lost a frame that the other delivered.
	report := output.report(t, "run")
	if report.Verdict != checker.Pass {
		t.Errorf("the verdict is %s: %v", report.Verdict, report.Reasons)
	}
	if blamed := slices.Concat(report.Suspects, report.Unconfirmed); len(blamed) > 0 {
		t.Errorf("a run without faults blames %+v", blamed)
	}
	var status struct{ Switches []dataplane.Status }
	orFatal(t, json.Unmarshal([]byte(output["status"]), &status))
	a, b := status.Switches[0].Totals, status.Switches[1].Totals
	if a != b || a != (dataplane.Totals{Forwarded: a.Forwarded}) || a.Forwarded == 0 {
		t.Errorf("the switches counted %+v and %+v, want the same frames forwarded and none refused", a, b)
	}

	before, after := strings.Split(output["ports"], "\n"), strings.Split(output["ports after controls"], "\n")
	if before[0] == after[0] || before[3] == after[3] {
		t.Error("control: a new program on eth0, or a reset of eth6, does not show")
	}
	if cut := output.report(t, "cut"); len(cut.Suspects)+len(cut.Unconfirmed) == 0 {
		t.Error("control: a dead port on plane B does not show in the report")
	}
}
