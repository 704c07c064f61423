package cmd

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/xtplan/xtplan/internal/fabric/lab"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// labSandbox keeps a test's persistent labs in their own folder, and removes them after the test.
type labSandbox struct {
	*testing.T
	dir, labs string
}

func newLabSandbox(t *testing.T) labSandbox {
	testenv.NeedRoot(t)
	if testing.Short() {
		t.Skip("it starts many processes")
	}
	t.Parallel()
	h := labSandbox{t, t.TempDir(), t.TempDir()}
	if err := os.WriteFile(filepath.Join(h.dir, "rig.yaml"), []byte(oneSwitch), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		for _, name := range []string{lab.DefaultName, "second"} {
			h.run("down", "--name", name)
		}
	})
	return h
}

func (h labSandbox) command(args ...string) *exec.Cmd {
	c := exec.Command("xtplan", append([]string{"lab"}, args...)...)
	c.Dir, c.Env = h.dir, append(os.Environ(), "XTPLAN_LABS="+h.labs)
	return c
}

func (h labSandbox) run(args ...string) string {
	h.Helper()
	out, err := h.command(args...).CombinedOutput()
	if err != nil {
		h.Fatalf("lab %v: %v: %s", args, err, out)
	}
	return string(out)
}

func (h labSandbox) start(c *exec.Cmd) *exec.Cmd {
	h.Helper()
	if err := c.Start(); err != nil {
		h.Fatal(err)
	}
	h.Cleanup(func() { _, _ = c.Process.Kill(), c.Wait() })
	return c
}

func (h labSandbox) wantNothingLeft() {
	h.Helper()
	mounts, _ := os.ReadFile("/proc/self/mountinfo")
	if files, _ := os.ReadDir(h.labs); len(files) > 0 || strings.Contains(string(mounts), h.labs) {
		h.Fatalf("left %v, with the mounts:\n%s", files, mounts)
	}
}

func TestPersistentLabScripts(t *testing.T) {
	testenv.NeedProgram(t, "sh", "ls", "true", "ip")
	h := newLabSandbox(t)
	testscript.Run(t, testscript.Params{
		Dir:  "testdata/lab",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": wantStatus},
		Setup: func(env *testscript.Env) error {
			env.Setenv("XTPLAN_LABS", h.labs)
			return nil
		},
	})
}

func TestAPersistentLabRunsItsAgentsAndForwardsReplayedFrames(t *testing.T) {
	testenv.NeedProgram(t, "tcpdump", "tcpreplay")
	h := newLabSandbox(t)
	h.run("up", "rig.yaml")
	dump := h.command("exec", "gyro", "--", "tcpdump", "-Z", "root", "--immediate-mode", "-c", "1", "-i", "planeA",
		"-w", "gyro.pcap")
	h.start(dump)
	eventually(t, "tcpdump listens", func() bool {
		_, err := os.Stat(filepath.Join(h.dir, "gyro.pcap"))
		return err == nil
	})
	var r checker.Report
	for try := 0; try < 3 && r.Verdict != checker.Pass && r.Verdict != checker.Fail; try++ {
		out, _ := h.command("run", "--cycles", "3", "--send-delay", "40ms", "--json").Output()
		if err := json.Unmarshal(out, &r); err != nil {
			t.Fatal(err)
		}
	}
	if r.Verdict != checker.Pass {
		t.Fatalf("the verdict is %s, want pass: %q", r.Verdict, r.Reasons)
	}
	if r.Tasks[0].Latency.Min == 0 {
		t.Fatal("no latency was measured")
	}
	forwarded := func() uint64 {
		var all struct{ Labs []lab.Status }
		if err := json.Unmarshal([]byte(h.run("status", "--json")), &all); err != nil {
			t.Fatal(err)
		}
		return all.Labs[0].Switches[0].Totals.Forwarded
	}
	before := forwarded()
	if err := dump.Wait(); err != nil {
		t.Fatal(err)
	}
	h.run("exec", "gyro", "--", "tcpreplay", "-i", "planeA", "gyro.pcap")
	eventually(t, "the switch forwards the frame again", func() bool { return forwarded() == before+1 })
}

func TestLabUpAndDownCleanUpAfterAnInterruptedUp(t *testing.T) {
	h := newLabSandbox(t)
	// 'lab up' creates the folder first, then the namespaces' files one by one, and the plan last.
	for i, lastFile := range []string{".", "netns-0", "netns-3"} {
		for j, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
			up := h.start(h.command("up", "rig.yaml"))
			for began := time.Now(); time.Since(began) < 30*time.Second; time.Sleep(50 * time.Microsecond) {
				if _, err := os.Stat(filepath.Join(h.labs, "default.lab", lastFile)); err == nil {
					break
				}
			}
			_, _ = up.Process.Signal(signal), up.Wait()
			if up.ProcessState.ExitCode() == statusInterrupted {
				h.wantNothingLeft()
			}
			if (i+j)%2 == 0 {
				h.run("up", "rig.yaml")
				h.run("exec", "hub@A", "--", "xtplan", "switch", "status", "--name", "hub@A")
			}
			h.run("down")
			h.wantNothingLeft()
		}
	}
}

func TestLabDownStopsOnlyTheLabsOwnProcesses(t *testing.T) {
	testenv.NeedProgram(t, "nsenter", "sleep")
	h := newLabSandbox(t)
	h.run("up", "rig.yaml")
	h.run("up", "rig.yaml", "--name", "second")
	folder := filepath.Join(h.labs, "default.lab")
	own := h.start(h.command("exec", "gyro", "--", "sleep", "60"))
	unmarked := h.start(exec.Command("nsenter", "--net="+filepath.Join(folder, "netns-1"), "sleep", "60"))
	outside := exec.Command("sleep", "60")
	outside.Env = []string{"XTPLAN_LAB_FOLDER=" + folder}
	spared := []*exec.Cmd{
		unmarked, h.start(outside), h.start(h.command("exec", "--name", "second", "gyro", "--", "sleep", "60")),
	}
	eventually(t, "all are inside", func() bool { return strings.Count(h.run("status"), "runs sleep") == 3 })

	out := h.run("down")
	if !strings.Contains(out, fmt.Sprintf("process %d (sleep) is not known", unmarked.Process.Pid)) {
		t.Errorf("the process that is not the lab's is not reported: %s", out)
	}
	wantEndedBy := func(c *exec.Cmd, signal syscall.Signal) {
		if _ = c.Wait(); c.ProcessState.Sys().(syscall.WaitStatus).Signal() != signal {
			t.Errorf("%v: %v, want %v", c.Args, c.ProcessState, signal)
		}
	}
	wantEndedBy(own, syscall.SIGTERM)
	for _, c := range spared {
		_ = c.Process.Signal(syscall.SIGUSR1)
		wantEndedBy(c, syscall.SIGUSR1)
	}
}
