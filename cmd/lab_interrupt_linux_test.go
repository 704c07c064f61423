package cmd

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var interruptions = flag.Int("moments", 0, "interrupt the capsule's lab and 'switch load' this many times each")

func orFatal(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// labProcess is a running 'lab run'. It has its own working directory, which identifies its child processes.
type labProcess struct {
	*testing.T
	dir, logFile string
	cmd          *exec.Cmd
	ended        chan struct{}
	// idHolder is a namespace in which each of the lab's namespaces gets a netns id. An id does
	// not keep its namespace alive, and the kernel removes it when the namespace is destroyed.
	idHolder *netns.Namespace
}

var labFiles = []string{"rig.yaml", "run.jsonl", "run.pcapng"}

func labFolder(t *testing.T) string {
	dir := t.TempDir()
	for name, text := range map[string]string{"rig.yaml": oneSwitch, "run.jsonl": "old", "run.pcapng": "old"} {
		orFatal(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func startLab(t *testing.T, dir string, args ...string) *labProcess {
	l := &labProcess{T: t, dir: dir, logFile: filepath.Join(t.TempDir(), "log"), ended: make(chan struct{})}
	log, err := os.Create(l.logFile)
	orFatal(t, err)
	defer log.Close()
	l.idHolder, err = netns.New()
	orFatal(t, err)
	l.cmd = exec.Command("xtplan",
		append([]string{"lab", "run", "--record", "run.jsonl", "--capture", "run.pcapng"}, args...)...)
	l.cmd.Dir, l.cmd.Stdout, l.cmd.Stderr = dir, log, log
	orFatal(t, l.cmd.Start())
	go func() {
		_ = l.cmd.Wait()
		close(l.ended)
	}()
	t.Cleanup(func() {
		_ = l.cmd.Process.Kill()
		_ = l.idHolder.Close()
	})
	return l
}

func (l *labProcess) log() string {
	text, _ := os.ReadFile(l.logFile)
	return string(text)
}

func (l *labProcess) exited() bool {
	select {
	case <-l.ended:
		return true
	default:
		return false
	}
}

func (l *labProcess) await(what string, holds func() bool) {
	l.Helper()
	eventually(l.T, what, func() bool { return l.exited() || holds() })
}

func (l *labProcess) hasAgents() bool { return len(processesIn(l.dir)) > 1 }

// namespaces lists the lab's own descriptors for the namespaces that it has made.
func (l *labProcess) namespaces() []string {
	host, _ := os.Readlink("/proc/thread-self/ns/net")
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", l.cmd.Process.Pid))
	return slices.DeleteFunc(paths, func(path string) bool {
		target, _ := os.Readlink(path)
		return !strings.HasPrefix(target, "net:") || target == host
	})
}

func (l *labProcess) liveNamespaces() int {
	var list []byte
	orFatal(l.T, l.idHolder.Do(func() (err error) {
		list, err = exec.Command("ip", "netns", "list-id").Output()
		return err
	}))
	return bytes.Count(list, []byte("nsid"))
}

// interrupt pauses the lab, gives its namespaces ids, and then sends the signal. It returns
// the number of namespaces.
func (l *labProcess) interrupt(signal syscall.Signal) int {
	_ = l.cmd.Process.Signal(syscall.SIGSTOP) // it may have ended
	for id, path := range l.namespaces() {
		if file, err := os.Open(path); err == nil {
			_ = l.idHolder.Do(func() error { return netlink.SetNetNsIdByFd(int(file.Fd()), id) }) // it may have one
			file.Close()
		}
	}
	namespaces := l.liveNamespaces()
	_ = l.cmd.Process.Signal(signal)
	_ = l.cmd.Process.Signal(syscall.SIGCONT)
	return namespaces
}

// wantCleanExit waits for the lab to exit, and checks that it left no process, namespace or
// partial file. It returns how many of the two output files were replaced.
func (l *labProcess) wantCleanExit() (replaced int) {
	eventually(l.T, "the lab ends", l.exited)
	status := l.cmd.ProcessState.ExitCode()
	if left := processesIn(l.dir); status == statusBadInput || status >= 0 && len(left) > 0 {
		l.Fatalf("ended with status %d, and left %v:\n%s", status, left, l.log())
	}
	eventually(l.T, "the agents are gone", func() bool { return len(processesIn(l.dir)) == 0 })
	eventually(l.T, "the namespaces are gone", func() bool { return l.liveNamespaces() == 0 })
	if files, _ := os.ReadDir(l.dir); len(files) != len(labFiles) {
		l.Fatalf("left %v", files)
	}
	for name, verb := range map[string]string{"run.jsonl": "report", "run.pcapng": "decode"} {
		path := filepath.Join(l.dir, name)
		if text, _ := os.ReadFile(path); string(text) != "old" {
			replaced++
			var stderr bytes.Buffer
			reader := exec.Command("xtplan", verb, path)
			reader.Stderr = &stderr
			_ = reader.Run()
			if reader.ProcessState.ExitCode() == statusBadInput || strings.Contains(stderr.String(), "cut short") {
				l.Fatalf("%s is neither the old file nor a complete new one: %s", name, &stderr)
			}
		}
	}
	return replaced
}

// awaitStage waits for a stage to begin, and returns roughly how long that stage lasts.
func (l *labProcess) awaitStage(stage string) time.Duration {
	awaitLog := func(text string) {
		l.await("the lab prints "+text, func() bool { return strings.Contains(l.log(), text) })
	}
	switch stage {
	case "set-up":
		l.await("a namespace is made", func() bool { return len(l.namespaces()) > 0 })
		return 150 * time.Millisecond
	case "calibration":
		awaitLog("Built")
		return 2 * time.Second
	case "run":
		awaitLog("In a calibration run")
		return time.Second
	}
	awaitLog("In a calibration run")
	most := 0
	l.await("the agents begin to end", func() bool {
		now := len(processesIn(l.dir))
		most = max(most, now)
		return now < most-1 // a fault may have killed one
	})
	return 60 * time.Millisecond
}

// enableSIGHUPInChildren undoes nohup, whose ignored SIGHUP a child inherits and xtplan respects.
// A signal that this process catches has its default action in a child.
func enableSIGHUPInChildren() {
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
}

func TestAnInterruptedLabLeavesNoNamespaceProcessOrFile(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ip")
	enableSIGHUPInChildren()
	stages := []string{"set-up", "calibration", "run", "tear-down"}
	signals := []syscall.Signal{syscall.SIGINT, syscall.SIGHUP, syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT}
	count := len(stages)
	args := []string{"rig.yaml", "--cycles", "5", "--fault", "hub@A:omit"}
	if *interruptions > 0 {
		count = *interruptions
		args = []string{"capsule", "--cycles", "30", "--fault", "mid@A:omit", "--fault", "fc1:kill:5-9"}
	} else if testing.Short() {
		count = 2
	}
	for i := range count {
		stage := stages[i%len(stages)]
		signal := signals[i%len(signals)]
		t.Run(fmt.Sprint(i, " ", stage, " ", signal), func(t *testing.T) {
			t.Parallel()
			l := startLab(t, labFolder(t), args...)
			delay := time.Duration(rand.New(rand.NewPCG(1, uint64(i))).Float64() * float64(l.awaitStage(stage)))
			time.Sleep(delay)
			namespaces := l.interrupt(signal)
			replaced := l.wantCleanExit()
			t.Logf("after %v, with %d namespaces: %v, %d new files",
				delay.Round(time.Millisecond), namespaces, l.cmd.ProcessState, replaced)
			if stage == "calibration" {
				switch status := l.cmd.ProcessState.ExitCode(); {
				case namespaces == 0:
					t.Fatalf("the lab had no namespaces:\n%s", l.log())
				case replaced > 0:
					t.Fatalf("the lab replaced %d output files:\n%s", replaced, l.log())
				case signal != syscall.SIGKILL && status != statusInterrupted:
					t.Fatalf("exit status %d, want %d:\n%s", status, statusInterrupted, l.log())
				}
			}
			if signal == syscall.SIGKILL {
				next := startLab(t, l.dir, append(slices.Clip(args), "--send-delay", "40ms", "--cycles", "3")...)
				if next.wantCleanExit() != 2 {
					t.Fatal("the next run wrote no files:", next.log())
				}
			}
		})
	}
}

func TestALabIsUnaffectedWhileAnIdenticalLabIsBuiltAndKilled(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ip")
	t.Parallel()
	kept := startLab(t, labFolder(t), "rig.yaml", "--send-delay", "40ms", "--cycles", "10")
	killed := startLab(t, labFolder(t), "rig.yaml", "--send-delay", "40ms", "--cycles", "400")
	kept.await("its agents start", kept.hasAgents)
	killed.await("its agents start", killed.hasAgents)
	if namespaces := killed.interrupt(syscall.SIGKILL); namespaces != 4 {
		t.Fatalf("the killed lab had %d namespaces, want 4:\n%s", namespaces, killed.log())
	}
	if replaced := killed.wantCleanExit(); replaced != 0 {
		t.Fatalf("the killed lab replaced %d output files, want 0:\n%s", replaced, killed.log())
	}
	if replaced := kept.wantCleanExit(); replaced != 2 {
		t.Fatalf("the other lab replaced %d output files, want 2:\n%s", replaced, kept.log())
	}
	if kept.cmd.ProcessState.ExitCode() != 0 && !strings.Contains(kept.log(), "host too slow") {
		t.Fatalf("the other lab failed:\n%s", kept.log())
	}
}
