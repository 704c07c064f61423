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

var moments = flag.Int("moments", 0, "interrupt the capsule's lab and 'switch load' this many times each")

func orFatal(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// watchedLab is a 'lab run' in a folder of its own, by which its processes are known.
type watchedLab struct {
	*testing.T
	dir, logFile string
	cmd          *exec.Cmd
	ended        chan struct{}
	// witness gives each of the lab's namespaces an id. An id does not hold its
	// namespace, and the kernel withdraws it when that is gone.
	witness *netns.Namespace
}

var labFiles = []string{"rig.yaml", "run.jsonl", "run.pcapng"}

func labFolder(t *testing.T) string {
	dir := t.TempDir()
	for name, text := range map[string]string{"rig.yaml": oneSwitch, "run.jsonl": "old", "run.pcapng": "old"} {
		orFatal(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func startLab(t *testing.T, dir string, args ...string) *watchedLab {
	l := &watchedLab{T: t, dir: dir, logFile: filepath.Join(t.TempDir(), "log"), ended: make(chan struct{})}
	log, err := os.Create(l.logFile)
	orFatal(t, err)
	defer log.Close()
	l.witness, err = netns.New()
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
		_ = l.witness.Close()
	})
	return l
}

func (l *watchedLab) log() string {
	text, _ := os.ReadFile(l.logFile)
	return string(text)
}

func (l *watchedLab) over() bool {
	select {
	case <-l.ended:
		return true
	default:
		return false
	}
}

func (l *watchedLab) await(what string, holds func() bool) {
	l.Helper()
	eventually(l.T, what, func() bool { return l.over() || holds() })
}

func (l *watchedLab) hasAgents() bool { return len(processesIn(l.dir)) > 1 }

// namespaces lists the lab's own descriptors for the namespaces that it has made.
func (l *watchedLab) namespaces() []string {
	host, _ := os.Readlink("/proc/thread-self/ns/net")
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", l.cmd.Process.Pid))
	return slices.DeleteFunc(paths, func(path string) bool {
		target, _ := os.Readlink(path)
		return !strings.HasPrefix(target, "net:") || target == host
	})
}

func (l *watchedLab) witnessed() int {
	var list []byte
	orFatal(l.T, l.witness.Do(func() (err error) {
		list, err = exec.Command("ip", "netns", "list-id").Output()
		return err
	}))
	return bytes.Count(list, []byte("nsid"))
}

// interrupt freezes the lab to take stock, and returns how many namespaces it had.
func (l *watchedLab) interrupt(signal syscall.Signal) int {
	_ = l.cmd.Process.Signal(syscall.SIGSTOP) // it may have ended
	for id, path := range l.namespaces() {
		if file, err := os.Open(path); err == nil {
			_ = l.witness.Do(func() error { return netlink.SetNetNsIdByFd(int(file.Fd()), id) }) // it may have one
			file.Close()
		}
	}
	had := l.witnessed()
	_ = l.cmd.Process.Signal(signal)
	_ = l.cmd.Process.Signal(syscall.SIGCONT)
	return had
}

// leavesNothing returns how many of the two files are new.
func (l *watchedLab) leavesNothing() (renewed int) {
	eventually(l.T, "the lab ends", l.over)
	status := l.cmd.ProcessState.ExitCode()
	if left := processesIn(l.dir); status == statusBadInput || status >= 0 && len(left) > 0 {
		l.Fatalf("ended with status %d, and left %v:\n%s", status, left, l.log())
	}
	eventually(l.T, "the agents are gone", func() bool { return len(processesIn(l.dir)) == 0 })
	eventually(l.T, "the namespaces are gone", func() bool { return l.witnessed() == 0 })
	if files, _ := os.ReadDir(l.dir); len(files) != len(labFiles) {
		l.Fatalf("left %v", files)
	}
	for name, verb := range map[string]string{"run.jsonl": "report", "run.pcapng": "decode"} {
		path := filepath.Join(l.dir, name)
		if text, _ := os.ReadFile(path); string(text) != "old" {
			renewed++
			var complaint bytes.Buffer
			reader := exec.Command("xtplan", verb, path)
			reader.Stderr = &complaint
			_ = reader.Run()
			if reader.ProcessState.ExitCode() == statusBadInput || strings.Contains(complaint.String(), "cut short") {
				l.Fatalf("%s is neither old nor whole: %s", name, &complaint)
			}
		}
	}
	return renewed
}

// reach waits for a stage to begin, and gives about how long that lasts.
func (l *watchedLab) reach(stage string) time.Duration {
	said := func(text string) {
		l.await("the lab says "+text, func() bool { return strings.Contains(l.log(), text) })
	}
	switch stage {
	case "set-up":
		l.await("a namespace is made", func() bool { return len(l.namespaces()) > 0 })
		return 150 * time.Millisecond
	case "rehearsal":
		said("Built")
		return 2 * time.Second
	case "run":
		said("In a rehearsal")
		return time.Second
	}
	said("In a rehearsal")
	most := 0
	l.await("the agents begin to end", func() bool {
		now := len(processesIn(l.dir))
		most = max(most, now)
		return now < most-1 // a fault may have killed one
	})
	return 60 * time.Millisecond
}

// childrenHearHangups undoes nohup, which a child inherits and xtplan respects.
// A signal that is caught here has its default action in a child.
func childrenHearHangups() {
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
}

func TestAnInterruptedLabLeavesNoNamespaceProcessOrFile(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ip")
	childrenHearHangups()
	stages := []string{"set-up", "rehearsal", "run", "tear-down"}
	signals := []syscall.Signal{syscall.SIGINT, syscall.SIGHUP, syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT}
	count := len(stages)
	args := []string{"rig.yaml", "--cycles", "5", "--fault", "hub@A:omit"}
	if *moments > 0 {
		count = *moments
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
			delay := time.Duration(rand.New(rand.NewPCG(1, uint64(i))).Float64() * float64(l.reach(stage)))
			time.Sleep(delay)
			had := l.interrupt(signal)
			renewed := l.leavesNothing()
			t.Logf("after %v, with %d namespaces: %v, %d new files",
				delay.Round(time.Millisecond), had, l.cmd.ProcessState, renewed)
			if stage == "rehearsal" && (had == 0 || renewed > 0 ||
				signal != syscall.SIGKILL && l.cmd.ProcessState.ExitCode() != statusInterrupted) {
				t.Fatal(l.log())
			}
			if signal == syscall.SIGKILL {
				next := startLab(t, l.dir, append(slices.Clip(args), "--send-delay", "40ms", "--cycles", "3")...)
				if next.leavesNothing() != 2 {
					t.Fatal("the next run wrote no files:", next.log())
				}
			}
		})
	}
}

func TestALabRunsOnWhileItsDoubleIsBuiltAndKilled(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ip")
	t.Parallel()
	kept := startLab(t, labFolder(t), "rig.yaml", "--send-delay", "40ms", "--cycles", "10")
	killed := startLab(t, labFolder(t), "rig.yaml", "--send-delay", "40ms", "--cycles", "400")
	kept.await("its agents start", kept.hasAgents)
	killed.await("its agents start", killed.hasAgents)
	if had := killed.interrupt(syscall.SIGKILL); had != 4 || killed.leavesNothing() != 0 {
		t.Fatalf("it had %d namespaces: %s", had, killed.log())
	}
	if kept.leavesNothing() != 2 || kept.cmd.ProcessState.ExitCode() != 0 &&
		!strings.Contains(kept.log(), "host too slow") {
		t.Fatal(kept.log())
	}
}
