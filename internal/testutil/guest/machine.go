package guest

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"strconv"
	"syscall"
	"time"
)

// QEMU is the program that runs a guest.
const QEMU = "qemu-system-x86_64"

// NIC is an emulated network card. Those of one driver become eth0, eth1 and so on, in their order.
type NIC struct {
	// Device is QEMU's name for the card, such as virtio-net-pci or e1000e, and any options after a comma.
	Device string
	// Backend is the cable: the result of Hub, or a -netdev argument without its id, for a tap or a Unix socket.
	Backend string
}

// Hub is the backend of a cable inside one guest. Give the same number to the NICs at both ends.
func Hub(number int) string { return fmt.Sprintf("hubport,hubid=%d", number) }

// Machine is an emulated computer.
type Machine struct {
	Kernel    Kernel
	Initramfs string
	CPUs      int // 1 if zero
	MemoryMiB int // 1024 if zero
	NICs      []NIC
	// Number goes into the NICs' addresses, so guests that share a network need different ones.
	Number byte
	// KernelArgs are added to the kernel's command line, and Args to QEMU's.
	KernelArgs string
	Args       []string
	// MayReboot lets the guest start again. Otherwise a reboot or a panic ends QEMU.
	MayReboot bool
	// VirtualTime makes the guest's clocks count its instructions and skip its idle time, so that a busy
	// host cannot make it late. Such a guest cannot keep time with another, and its processors take turns.
	VirtualTime bool
}

// Command returns the QEMU that runs the machine, with the console on its standard output.
// QEMU ends with ctx, or after the timeout even if this process has died.
func (m Machine) Command(ctx context.Context, timeout time.Duration) *exec.Cmd {
	args := []string{
		"--foreground", fmt.Sprintf("%.0f", max(timeout.Seconds(), 1)), QEMU,
		"-accel", "tcg", "-machine", "q35", "-nodefaults", "-no-user-config", "-display", "none", "-serial", "stdio",
		"-smp", strconv.Itoa(cmp.Or(m.CPUs, 1)), "-m", strconv.Itoa(cmp.Or(m.MemoryMiB, 1024)),
		"-kernel", m.Kernel.Image, "-initrd", m.Initramfs,
		// A busy host can fail the kernel's check of its timer, and the mitigations only slow the emulator.
		"-append", "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off " + m.KernelArgs,
	}
	if !m.MayReboot {
		args = append(args, "-no-reboot")
	}
	if m.VirtualTime {
		args = append(args, "-icount", "shift=0,sleep=off", "-rtc", "clock=vm") // one instruction takes 1 ns
	}
	for i, nic := range m.NICs {
		args = append(args,
			"-netdev", fmt.Sprintf("%s,id=nic%d", nic.Backend, i),
			"-device", fmt.Sprintf("%s,netdev=nic%d,mac=52:54:00:00:%02x:%02x,romfile=", nic.Device, i, m.Number, i))
	}
	command := exec.CommandContext(ctx, "timeout", append(args, m.Args...)...)
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) } // which timeout passes on
	command.WaitDelay = 10 * time.Second
	return command
}
