//go:build rack && linux

// Package racktest runs a deployment on two emulated hosts with Debian 12's kernel and systemd. See 'make rack'.
package racktest

import (
	"context"
	"embed"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/guest"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

var hold = flag.Duration("hold", 0, "after a failure, keep the guests running for this `time`, or until interrupted")

const (
	source = "../../../.."
	// rackTimeout ends the guests, and stepTimeout any one command or wait.
	rackTimeout = 80 * time.Minute
	stepTimeout = 15 * time.Minute
)

// interrupted ends on a signal. Every command and wait then fails, so that the test still cleans up.
var interrupted, _ = signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)

func TestRack(t *testing.T) {
	r := newRack(t)
	s := steps{t}
	s.next("switches", r.testSwitches)
	s.next("guards", r.testGuards)
}

// rack is two guests and their workstation, which is a network namespace with no route out.
type rack struct {
	folder      string // holds the deployment and the logs, and outlasts the test
	keys        string
	workstation *netns.Namespace
	one, two    *host
	lastPlay    time.Duration // how long the playbook took, which shows how busy the machine is
}

func newRack(t *testing.T) *rack {
	testenv.NeedRoot(t)
	testenv.NeedProgram(t, "ansible-playbook", "ssh", "ssh-keygen", "ip", "debootstrap", "mke2fs", "apt-get", "unshare")
	kernel := guest.Need(t)
	image := rootImage(t, kernel)
	folder, err := filepath.Abs(filepath.Join(source, "bin", "rack"))
	must(t, err)
	must(t, os.RemoveAll(folder))
	must(t, os.MkdirAll(folder, 0o755))
	t.Logf("Linux %s; the logs and records are kept in %s", kernel.Version, folder)

	r := &rack{folder: folder, keys: t.TempDir()}
	r.makeKeys(t)
	r.makeNetwork(t)
	r.one = r.boot(t, kernel, image, "one", 1, "virtio-net-pci")
	r.two = r.boot(t, kernel, image, "two", 2, "e1000e")
	r.buildPackage(t)
	for _, h := range r.hosts() {
		h.waitFor(t, "SSH answers", "true")
	}
	t.Cleanup(func() {
		if t.Failed() && *hold > 0 {
			t.Logf("log in with: nsenter -t %d -n ssh -F %s 192.0.2.1", r.one.qemuPID, r.sshConfig())
			select {
			case <-time.After(*hold):
			case <-interrupted.Done():
			}
		}
	})
	return r
}

func (r *rack) hosts() []*host          { return []*host{r.one, r.two} }
func (r *rack) path(name string) string { return filepath.Join(r.folder, name) }
func (r *rack) sshConfig() string       { return filepath.Join(r.keys, "config") }

func (r *rack) buildPackage(t *testing.T) {
	xtplan := r.path("xtplan")
	local(t, "go", "build", "-ldflags=-s", "-o", xtplan, source+"/cmd/xtplan")
	deb := local(t, "go", "run", source+"/packaging", "-o", r.folder, "-root", source, "-native", xtplan, xtplan)
	must(t, os.Rename(deb, r.path("xtplan.deb")))
}

func (r *rack) makeKeys(t *testing.T) {
	for _, key := range []string{"host", "user"} {
		local(t, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", filepath.Join(r.keys, key))
	}
	write(t, filepath.Join(r.keys, "known"), "* "+read(t, filepath.Join(r.keys, "host.pub")))
	// The default key exchange takes seconds on an emulated processor.
	write(t, r.sshConfig(), fmt.Sprintf(`User root
IdentityFile %[1]s/user
IdentitiesOnly yes
UserKnownHostsFile %[1]s/known
BatchMode yes
KexAlgorithms curve25519-sha256
ConnectTimeout 30
ServerAliveInterval 10
ServerAliveCountMax 12
ControlMaster auto
ControlPath %[1]s/%%h
ControlPersist 300
`, r.keys))
}

// makeNetwork makes a bridge for each interface name, with a tap for each guest. That of eth0 is
// the management network, and the others are cables.
func (r *rack) makeNetwork(t *testing.T) {
	var err error
	r.workstation, err = netns.New()
	must(t, err)
	t.Cleanup(func() { must(t, r.workstation.Close()) })
	_, err = r.run(interrupted, "sh", "-ec", `
		for port in eth0 eth1 eth2 eth3; do
			ip link add $port up type bridge mcast_snooping 0
			for host in one two; do
				ip tuntap add $host-$port mode tap
				ip link set $host-$port master $port up
			done
		done
		ip address add 192.0.2.100/24 dev eth0`)
	must(t, err)
}

// run runs a program on the workstation.
func (r *rack) run(ctx context.Context, name string, args ...string) (output string, err error) {
	err = r.workstation.Do(func() (err error) {
		output, err = execute(ctx, name, args...)
		return err
	})
	return output, err
}

// deploy writes the deployment, with more lines in the topology.
func (r *rack) deploy(t *testing.T, moreTopology, grandmaster string) {
	write(t, r.path("rack.yaml"), testdata(t, "rack.yaml")+moreTopology)
	write(t, r.path("rack.hosts.yaml"),
		strings.Replace(testdata(t, "rack.hosts.yaml"), "grandmaster: one", "grandmaster: "+grandmaster, 1))
	local(t, r.path("xtplan"), "deploy", r.path("rack.yaml"), "-o", r.path("rack.deploy"))
}

// playbook runs the deployment's playbook, and returns what it printed.
func (r *rack) playbook(t *testing.T, args ...string) string {
	t.Helper()
	began := time.Now()
	command := []string{
		"--chdir", r.path("rack.deploy"), "LC_ALL=C.UTF-8", "ANSIBLE_HOME=" + r.keys, "ANSIBLE_TIMEOUT=120",
		"ANSIBLE_SSH_ARGS=-F " + r.sshConfig(), "ANSIBLE_PYTHON_INTERPRETER=/usr/bin/python3",
		"ANSIBLE_LOG_PATH=" + r.path("ansible.log"), "ansible-playbook", "playbook.yml",
	}
	output, err := r.run(interrupted, "env", append(command, args...)...)
	must(t, err)
	r.lastPlay = time.Since(began)
	t.Logf("the playbook %q took %v", args, r.lastPlay.Round(time.Second))
	return output
}

// start starts a run that begins after the given time, or a minute if that is longer.
func (r *rack) start(t *testing.T, lead time.Duration) {
	r.playbook(t, "--tags", "start", "-e", fmt.Sprintf("xtplan_lead_s=%.0f", max(lead, time.Minute).Seconds()))
}

// steps runs subtests that build on each other, so one that ends early skips the rest.
type steps struct{ *testing.T }

func (s steps) next(claim string, check func(*testing.T)) {
	unfinished := false
	s.Run(claim, func(t *testing.T) {
		unfinished = true
		check(t)
		unfinished = false
	})
	if unfinished {
		s.FailNow()
	}
}

// execute returns a program's standard output. An error includes both of its outputs.
func execute(ctx context.Context, name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	var stderr strings.Builder
	c := exec.CommandContext(ctx, name, args...)
	c.Stderr = &stderr
	c.WaitDelay = 10 * time.Second
	stdout, err := c.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", c, err, stdout, &stderr)
	}
	return strings.TrimSpace(string(stdout)), err
}

// local runs a program on this machine.
func local(t *testing.T, name string, args ...string) string {
	t.Helper()
	output, err := execute(interrupted, name, args...)
	must(t, err)
	return output
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

// files are embedded, so that the source may be edited during a run.
//
//go:embed testdata
var files embed.FS

func testdata(t *testing.T, name string) string {
	t.Helper()
	data, err := files.ReadFile("testdata/" + name)
	must(t, err)
	return string(data)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o600))
}
