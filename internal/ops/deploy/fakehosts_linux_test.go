package deploy

import (
	"bufio"
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/sys/netns"
)

// fakeHosts are hosts made of namespaces, with an Ansible controller on their management network.
type fakeHosts struct {
	t          *testing.T
	dir        string
	controller *netns.Namespace
	hosts      map[string]*netns.Namespace
}

func newNamespace(t *testing.T) *netns.Namespace {
	n, err := netns.New()
	must(t, err)
	t.Cleanup(func() { must(t, n.Close()) })
	return n
}

// newFakeHosts gives the nth host the address 192.0.2.n.
func newFakeHosts(t *testing.T, dir string, names ...string) *fakeHosts {
	s := &fakeHosts{t, dir, newNamespace(t), map[string]*netns.Namespace{}}
	for _, key := range []string{"host", "user"} {
		output(t, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", filepath.Join(dir, key))
	}
	must(t, os.WriteFile(filepath.Join(dir, "known"), []byte("* "+read(t, dir, "host.pub")), 0o600))
	s.shell(s.controller, "ip link add lan up type bridge mcast_snooping 0 && ip address add 192.0.2.100/24 dev lan")
	for i, name := range names {
		host := newNamespace(t)
		s.hosts[name] = host
		must(t, netns.Cable(host, "mgmt", s.controller, name))
		s.shell(s.controller, "ip link set dev "+name+" master lan")
		s.shell(host, fmt.Sprintf("ip link set lo up && ip address add 192.0.2.%d/24 dev mgmt", i+1))
		s.boot(name)
	}
	return s
}

func (s *fakeHosts) shell(n *netns.Namespace, script string) {
	s.t.Helper()
	var out []byte
	if err := n.Do(func() (err error) {
		out, err = exec.Command("sh", "-c", script).CombinedOutput()
		return err
	}); err != nil {
		s.t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

// boot starts a host without CAP_SYS_TIME, so that nothing on it can adjust the machine's clock.
func (s *fakeHosts) boot(name string) {
	data, err := filepath.Abs("testdata")
	must(s.t, err)
	c := exec.Command("setpriv", "--bounding-set", "-sys_time", "--inh-caps", "-sys_time",
		"unshare", "--mount", "--pid", "--fork", "--kill-child",
		"sh", filepath.Join(data, "host.sh"), filepath.Join(s.dir, name), s.dir, data)
	var stderr bytes.Buffer
	c.Stderr = &stderr
	stdin, err := c.StdinPipe()
	must(s.t, err)
	stdout, err := c.StdoutPipe()
	must(s.t, err)
	must(s.t, s.hosts[name].Do(c.Start))
	s.t.Cleanup(func() {
		must(s.t, stdin.Close())
		if err := c.Wait(); err != nil {
			s.t.Errorf("host %s: %v\n%s", name, err, &stderr)
		}
	})
	_, err = bufio.NewReader(stdout).ReadString('\n')
	must(s.t, err)
}

// plugIn follows the wiring list, as a technician would.
func (s *fakeHosts) plugIn(folder string) {
	rows, err := csv.NewReader(strings.NewReader(read(s.t, folder, "wiring.csv"))).ReadAll()
	must(s.t, err)
	for _, row := range rows[1:] {
		if row[1] == "cable" {
			must(s.t, netns.Cable(s.hosts[row[2]], row[3], s.hosts[row[6]], row[7]))
		}
	}
}

// playbook runs in a PID namespace, which ends SSH's shared connections with it.
func (s *fakeHosts) playbook(folder string, args ...string) string {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), 8*time.Minute)
	defer cancel()
	const script = `mount -t tmpfs tmpfs /run && mount -t tmpfs tmpfs /dev/shm && ansible-playbook playbook.yml "$@"`
	unshareArgs := []string{"--mount", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-c", script, "sh"}
	c := exec.CommandContext(ctx, "unshare", append(unshareArgs, args...)...)
	c.Dir = folder
	c.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + s.dir, "TMPDIR=" + s.dir, "LC_ALL=C.UTF-8",
		"PYTHONDONTWRITEBYTECODE=1",
		"ANSIBLE_SSH_CONTROL_PATH_DIR=/run", "ANSIBLE_PYTHON_INTERPRETER=/usr/bin/python3",
		fmt.Sprintf("ANSIBLE_SSH_COMMON_ARGS=-F /dev/null -i %s/user -o IdentitiesOnly=yes -o "+
			"UserKnownHostsFile=%[1]s/known -o StrictHostKeyChecking=yes", s.dir),
		"ANSIBLE_SSH_ARGS=-o ControlMaster=auto -o ControlPersist=600s", "ANSIBLE_TIMEOUT=60"}
	var out []byte
	began := time.Now()
	if err := s.controller.Do(func() (err error) {
		out, err = c.CombinedOutput()
		return err
	}); err != nil {
		s.t.Fatalf("%v: %v\n%s", args, err, out)
	}
	s.t.Logf("%v took %v", args, time.Since(began).Round(time.Second))
	return string(out)
}

// file reads what a host has written under /etc, /usr or /var.
func (s *fakeHosts) file(host, path string) string { return read(s.t, s.dir, host, path) }

func output(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := exec.Command(name, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", name, args, err, out)
	}
	return string(out)
}
