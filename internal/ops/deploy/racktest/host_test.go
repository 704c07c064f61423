//go:build rack && linux

package racktest

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/guest"
)

// host is a running guest.
type host struct {
	rack          *rack
	name, address string
	qemuPID       int
}

// boot starts a guest whose cables end in NICs of the given kind. Its disk's changes go with it.
func (r *rack) boot(t *testing.T, kernel guest.Kernel, image, name string, number byte, nic string) *host {
	h := &host{rack: r, name: name, address: fmt.Sprint("192.0.2.", number)}
	m := guest.Machine{
		Kernel:    kernel,
		Initramfs: filepath.Join(t.TempDir(), "initramfs"),
		Number:    number,
		MayReboot: true,
		// On a busy host the kernel would give up the TSC for a clock that is slow to read. Random
		// addresses would make QEMU translate each program anew.
		KernelArgs: "net.ifnames=0 tsc=reliable norandmaps init_on_alloc=0 audit=0",
		Args:       []string{"-drive", "if=virtio,format=raw,snapshot=on,file=" + strings.ReplaceAll(image, ",", ",,")},
	}
	for i, device := range []string{"virtio-net-pci", nic, nic, nic} {
		tap := fmt.Sprintf("tap,ifname=%s-eth%d,script=no,downscript=no", name, i)
		m.NICs = append(m.NICs, guest.NIC{Device: device, Backend: tap})
	}
	must(t, kernel.WriteInitramfs(m.Initramfs, guest.Root{
		Modules: []string{"virtio_pci", "virtio_blk", "virtio_net", "crc32c_generic", "ext4"},
		Files: map[string]string{
			"/keys/host":     filepath.Join(r.keys, "host"),
			"/keys/user.pub": filepath.Join(r.keys, "user.pub"),
		},
		Script: fmt.Sprintf("name=%s address=%s\n%s", name, h.address, testdata(t, "init.sh")),
	}))
	console, err := os.Create(r.path(name + ".console.log"))
	must(t, err)
	defer console.Close()
	// The test's own context would end before the journal has been saved.
	ctx, powerOff := context.WithCancel(context.WithoutCancel(t.Context()))
	t.Cleanup(powerOff)
	qemu := m.Command(ctx, rackTimeout)
	qemu.Stdout, qemu.Stderr = console, console
	qemu.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // so that the guest outlasts a Ctrl-C too
	must(t, r.workstation.Do(qemu.Start))
	h.qemuPID = qemu.Process.Pid
	t.Cleanup(func() {
		h.saveJournal(ctx, t)
		h.disconnect(ctx)
		powerOff()
		_ = qemu.Wait() // It reports the signal.
	})
	return h
}

func (h *host) saveJournal(ctx context.Context, t *testing.T) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	journal, err := h.try(ctx, "journalctl -o short-precise; cat /var/log/xtplan-*.log")
	if err != nil {
		journal = err.Error()
	}
	write(t, h.rack.path(h.name+".journal.log"), journal)
}

// disconnect ends the shared SSH connection, if there is one.
func (h *host) disconnect(ctx context.Context) {
	_, _ = h.rack.run(ctx, "ssh", "-F", h.rack.sshConfig(), "-O", "exit", h.address)
}

func (h *host) try(ctx context.Context, script string) (string, error) {
	return h.rack.run(ctx, "ssh", "-F", h.rack.sshConfig(), h.address, "set -e; "+script)
}

// sh runs a script that must succeed, and returns what it printed.
func (h *host) sh(t *testing.T, script string) string {
	t.Helper()
	output, err := h.try(interrupted, script)
	must(t, err)
	return output
}

func (h *host) number(t *testing.T, script string) float64 {
	t.Helper()
	n, err := strconv.ParseFloat(h.sh(t, script), 64)
	must(t, err)
	return n
}

// waitFor repeats a script until it succeeds.
func (h *host) waitFor(t *testing.T, what, script string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(interrupted, stepTimeout)
	defer cancel()
	for {
		_, err := h.try(ctx, script)
		if err == nil {
			return
		}
		if console := read(t, h.rack.path(h.name+".console.log")); strings.Contains(console, "Kernel panic") {
			t.Fatalf("%s has crashed:\n%.4000s", h.name, console)
		}
		select {
		case <-time.After(3 * time.Second):
		case <-ctx.Done():
			t.Fatalf("%s: gave up waiting until %s: %v", h.name, what, err)
		}
	}
}

// reboot returns when the host answers again, with its clock moved by about that many seconds.
func (h *host) reboot(t *testing.T, clockError int) {
	const bootID = "/proc/sys/kernel/random/boot_id"
	before := h.sh(t, "cat "+bootID)
	h.sh(t, fmt.Sprintf("echo %d >/etc/clock-error; systemd-run --on-active=2 --timer-property=AccuracySec=1 "+
		"systemctl reboot", clockError))
	h.disconnect(interrupted)
	h.waitFor(t, "it has rebooted", fmt.Sprintf("test $(cat %s) != %s", bootID, before))
}

// programs lists the XDP and TC programs on the host's interfaces, as the kernel reports them.
func (h *host) programs(t *testing.T) string {
	t.Helper()
	return h.sh(t, `for port in $(ls /sys/class/net); do
		{ ip link show dev $port; tc filter show dev $port ingress; } |
			sed -n "s/.*prog\/xdp \(id [0-9]*\).*/$port xdp \1/p; s/.* bpf .* \(id [0-9]*\).*/$port tc \1/p"
	done`)
}

// attachment describes the programs and how often each link has gone down or up. It must not be empty.
func (h *host) attachment(t *testing.T) string {
	t.Helper()
	programs := h.programs(t)
	if programs == "" {
		t.Fatalf("%s has no program attached", h.name)
	}
	return programs + "\n" + h.sh(t, "grep . /sys/class/net/*/carrier_changes")
}

func (h *host) wantAttachment(t *testing.T, want string) {
	t.Helper()
	if got := h.attachment(t); got != want {
		t.Errorf("%s: a program was replaced, or a link was reset; before:\n%s\nafter:\n%s", h.name, want, got)
	}
}

func (h *host) wantNoProgram(t *testing.T) {
	t.Helper()
	if programs := h.programs(t); programs != "" {
		t.Errorf("%s has programs attached:\n%s", h.name, programs)
	}
}

// failToStart starts a unit that attaches its switch and then fails, and requires that nothing stays attached.
func (h *host) failToStart(t *testing.T, unit string) {
	h.sh(t, "cat >/usr/local/bin/xtplan <<'END'\n"+testdata(t, "failing-xtplan.sh")+"END\n"+
		"chmod +x /usr/local/bin/xtplan")
	if _, err := h.try(interrupted, "systemctl start "+unit); err == nil {
		t.Fatalf("%s started", unit)
	}
	h.wantNoProgram(t)
	if output := h.sh(t, "cat /dev/shm/tried/output"); !strings.Contains(output, "is running (mode:") {
		t.Errorf("%s failed before it attached anything:\n%s", unit, output)
	}
	h.sh(t, "systemctl stop "+unit+"; rm -r /usr/local/bin/xtplan /dev/shm/tried")
}
